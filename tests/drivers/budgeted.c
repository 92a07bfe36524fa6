// A Vulkan driver for tests: Mesa's lavapipe with VK_EXT_memory_budget. Like a Windows driver, it reports a
// budget but refuses no allocation, so only the application can keep within it.
//
//   MEMORY_BUDGET     The budget of every heap, in bytes. Without it, the heap's size.
//   MEMORY_PEAK_FILE  If set, this file gets the most bytes that have been allocated at once.
//
// Link with -Wl,-z,nodelete, or the loader unloads the library between instances and the peak starts anew.

#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan_core.h>

static const VkExtensionProperties BUDGET = {VK_EXT_MEMORY_BUDGET_EXTENSION_NAME, 1};

static PFN_vkGetInstanceProcAddr realGetInstanceProcAddr;
static PFN_vkGetDeviceProcAddr realGetDeviceProcAddr;
static PFN_vkEnumerateDeviceExtensionProperties realEnumerateDeviceExtensionProperties;
static PFN_vkCreateDevice realCreateDevice;
static PFN_vkGetPhysicalDeviceMemoryProperties2 realGetPhysicalDeviceMemoryProperties2;
static PFN_vkAllocateMemory realAllocateMemory;
static PFN_vkFreeMemory realFreeMemory;

// vkFreeMemory is told no size, so the live allocations are listed. The lock guards the list and the totals.
static struct Block { VkDeviceMemory memory; VkDeviceSize size; struct Block *next; } *blocks;
static unsigned long long usage, peak;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

// Puts the extension ahead of the rest. A lavapipe that has it already lists it a second time.
static VkResult EnumerateDeviceExtensionProperties(VkPhysicalDevice gpu, const char *layer, uint32_t *count,
                                                   VkExtensionProperties *list) {
    if (list && *count == 0) return VK_INCOMPLETE;
    if (list) *list++ = BUDGET, --*count;
    VkResult result = realEnumerateDeviceExtensionProperties(gpu, layer, count, list);
    ++*count;
    return result;
}

static VkResult CreateDevice(VkPhysicalDevice gpu, const VkDeviceCreateInfo *info,
                             const VkAllocationCallbacks *callbacks, VkDevice *device) {
    const char *names[info->enabledExtensionCount + 1];
    VkDeviceCreateInfo stripped = *info;
    stripped.ppEnabledExtensionNames = names;
    stripped.enabledExtensionCount = 0;
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++)
        if (strcmp(info->ppEnabledExtensionNames[i], BUDGET.extensionName))
            names[stripped.enabledExtensionCount++] = info->ppEnabledExtensionNames[i];
    return realCreateDevice(gpu, &stripped, callbacks, device);
}

static void GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice gpu, VkPhysicalDeviceMemoryProperties2 *out) {
    realGetPhysicalDeviceMemoryProperties2(gpu, out);
    VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget = out->pNext;
    while (budget && budget->sType != VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT)
        budget = budget->pNext;
    if (!budget) return;
    const char *bytes = getenv("MEMORY_BUDGET");
    pthread_mutex_lock(&lock);
    for (uint32_t i = 0; i < out->memoryProperties.memoryHeapCount; i++) {
        budget->heapBudget[i] = bytes ? strtoull(bytes, NULL, 10) : out->memoryProperties.memoryHeaps[i].size;
        budget->heapUsage[i] = usage;
    }
    pthread_mutex_unlock(&lock);
}

static VkResult AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
                               const VkAllocationCallbacks *callbacks, VkDeviceMemory *memory) {
    VkResult result = realAllocateMemory(device, info, callbacks, memory);
    if (result != VK_SUCCESS) return result;
    struct Block *block = malloc(sizeof *block);
    if (!block) abort();
    pthread_mutex_lock(&lock);
    *block = (struct Block){*memory, info->allocationSize, blocks};
    blocks = block;
    usage += block->size;
    if (usage > peak) {
        peak = usage;
        const char *path = getenv("MEMORY_PEAK_FILE");
        FILE *file = path ? fopen(path, "w") : NULL;
        if (file) fprintf(file, "%llu", peak), fclose(file);
    }
    pthread_mutex_unlock(&lock);
    return result;
}

static void FreeMemory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks *callbacks) {
    pthread_mutex_lock(&lock);
    struct Block **link = &blocks;
    while (*link && (*link)->memory != memory) link = &(*link)->next;
    struct Block *block = *link;
    if (block) usage -= block->size, *link = block->next, free(block);
    pthread_mutex_unlock(&lock);
    realFreeMemory(device, memory, callbacks);
}

// If `name` is vkF or its KHR alias, keeps lavapipe's `function` as realF and returns F in its place.
#define WRAP(F)                                                                \
    if (function && (!strcmp(name, "vk" #F) || !strcmp(name, "vk" #F "KHR"))) \
        return real##F = (PFN_vk##F)function, (PFN_vkVoidFunction)F

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name) {
    PFN_vkVoidFunction function = realGetDeviceProcAddr(device, name);
    WRAP(GetDeviceProcAddr);
    WRAP(AllocateMemory);
    WRAP(FreeMemory);
    return function;
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    // A loader may ask for the negotiation here first. It then falls back on the one exported below.
    if (!realGetInstanceProcAddr) return NULL;
    PFN_vkVoidFunction function = realGetInstanceProcAddr(instance, name);
    WRAP(EnumerateDeviceExtensionProperties);
    WRAP(CreateDevice);
    WRAP(GetPhysicalDeviceMemoryProperties2);
    WRAP(GetDeviceProcAddr);
    return function;
}

VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    void *lavapipe = dlopen("libvulkan_lvp.so", RTLD_NOW);
    if (!lavapipe) return VK_ERROR_INCOMPATIBLE_DRIVER;
    realGetInstanceProcAddr = dlsym(lavapipe, "vk_icdGetInstanceProcAddr");
    VkResult (*negotiate)(uint32_t *) = dlsym(lavapipe, __func__);
    return negotiate(version);
}
