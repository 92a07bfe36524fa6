# Builds the wheel for each system, and tests it there. On macOS the GPU tests go through Metal, and on Windows through DX12.
# This workflow has not been run yet, and it publishes nothing.
name: Wheels

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  wheel:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --out dist
          manylinux: "2_28"
          rust-toolchain: stable
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist
      - name: Install a software adapter
        if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install -y mesa-vulkan-drivers libvulkan1
      - name: Install the wheel
        run: python -m pip install dist/*.whl pytest
      - name: Test the package, on the CPU and the GPU
        run: python -m pytest tests/test_python.py
      - name: Test each adapter against the CPU, and the best against the paper
        run: |
          vlamp devices --test
          vlamp doctor

  everything:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - run: .ci/run
