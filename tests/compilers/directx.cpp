// Compiles HLSL files with FXC or DXC, at wgpu's settings. `directx` builds it and runs it.
// Arguments: `fxc` or `dxc`, then files named like `anything-ENTRY.hlsl`.

#include <windows.h>
#include <d3dcompiler.h>

#include <fstream>
#include <iostream>
#include <iterator>
#include <string>

// The part of DXC's interfaces that is needed. MinGW has no header for them.
struct DxcBuffer {
    const void* text;
    SIZE_T size;
    UINT encoding;
};
struct DxcResult : IUnknown {
    virtual HRESULT STDMETHODCALLTYPE GetStatus(HRESULT* status) = 0;
    virtual HRESULT STDMETHODCALLTYPE GetResult(ID3DBlob** code) = 0;
    virtual HRESULT STDMETHODCALLTYPE GetErrorBuffer(ID3DBlob** errors) = 0;
};
struct DxcCompiler3 : IUnknown {
    virtual HRESULT STDMETHODCALLTYPE Compile(const DxcBuffer* source, LPCWSTR* arguments, UINT32 count,
                                              void* includes, REFIID kind, DxcResult** result) = 0;
};
const GUID DXC_CLASS = {0x73e22d93, 0xe6ce, 0x47f3, {0xb5, 0xbf, 0xf0, 0x66, 0x4f, 0x39, 0xc1, 0xb0}};
const GUID DXC_COMPILER3 = {0x228b4687, 0x5a6a, 0x4730, {0x90, 0x0c, 0x97, 0x02, 0xb2, 0x20, 0x3f, 0x54}};
const GUID DXC_RESULT = {0x58346cda, 0xdde7, 0x4497, {0x94, 0x61, 0x6f, 0x87, 0xaf, 0x5e, 0x06, 0x59}};

template <typename Function>
Function load(const char* library, const char* name) {
    FARPROC address = GetProcAddress(LoadLibraryA(library), name);
    if (address == nullptr) {
        std::cout << "cannot load " << library << std::endl;
        ExitProcess(2);
    }
    return reinterpret_cast<Function>(reinterpret_cast<void*>(address));
}

HRESULT fxc(const std::string& source, const std::string& entry, ID3DBlob** errors) {
    ID3DBlob* code = nullptr;
    return load<pD3DCompile>("d3dcompiler_47.dll", "D3DCompile")(
        source.data(), source.size(), nullptr, nullptr, nullptr, entry.c_str(), "cs_5_1",
        D3DCOMPILE_ENABLE_STRICTNESS, 0, &code, errors);
}

HRESULT dxc(const std::string& source, const std::string& entry, ID3DBlob** errors) {
    using Create = HRESULT(WINAPI*)(REFCLSID, REFIID, DxcCompiler3**);
    const std::wstring name(entry.begin(), entry.end());
    LPCWSTR arguments[] = {L"-E", name.c_str(), L"-T", L"cs_6_0", L"-HV", L"2018", L"-no-warnings", L"-Ges"};
    const DxcBuffer buffer = {source.data(), source.size(), CP_UTF8};
    DxcCompiler3* compiler = nullptr;
    DxcResult* result = nullptr;
    HRESULT status = load<Create>("dxcompiler.dll", "DxcCreateInstance")(DXC_CLASS, DXC_COMPILER3, &compiler);
    if (SUCCEEDED(status)) {
        status = compiler->Compile(&buffer, arguments, std::size(arguments), nullptr, DXC_RESULT, &result);
    }
    if (SUCCEEDED(status)) {
        result->GetErrorBuffer(errors);
        result->GetStatus(&status);
    }
    return status;
}

int main(int count, char** arguments) {
    const std::string compiler = arguments[1];
    int failures = 0;
    for (int index = 2; index < count; index++) {
        const std::string path = arguments[index];
        std::ifstream file(path);
        const std::string source(std::istreambuf_iterator<char>(file), {});
        const size_t start = path.rfind('-') + 1;
        const std::string entry = path.substr(start, path.rfind('.') - start);
        ID3DBlob* errors = nullptr;
        const ULONGLONG began = GetTickCount64();
        const bool passed = SUCCEEDED((compiler == "fxc" ? fxc : dxc)(source, entry, &errors));
        std::cout << compiler << (passed ? " ok " : " FAILED ") << GetTickCount64() - began << " ms " << path << std::endl;
        if (!passed && errors != nullptr) {
            std::cout.write(static_cast<const char*>(errors->GetBufferPointer()), errors->GetBufferSize());
        }
        failures += !passed;
    }
    return failures > 0;
}
