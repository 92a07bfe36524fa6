// Finds out which GPU the browser offers.

import type { Probe } from "./protocol";

export async function probe(): Promise<Probe> {
  if (!isSecureContext) return { hasGpu: false, reason: "WebGPU needs a page from https or from localhost" };
  if (!("gpu" in navigator)) return { hasGpu: false, reason: "This browser has no WebGPU" };

  // The solver asks with the same preference, and so gets the same adapter.
  const adapter = await navigator.gpu.requestAdapter({ powerPreference: "high-performance" });
  if (!adapter) return { hasGpu: false, reason: "This browser's WebGPU offers no adapter" };

  const { vendor, architecture, description } = adapter.info;
  const { maxStorageBufferBindingSize, maxComputeWorkgroupStorageSize } = adapter.limits;
  const binding = Math.round(maxStorageBufferBindingSize / 2 ** 20);
  return {
    hasGpu: true,
    name: description || `${vendor} ${architecture}`.trim() || "an unnamed GPU",
    limits: `largest binding ${binding} MiB, workgroup memory ${maxComputeWorkgroupStorageSize / 1024} KiB`,
  };
}
