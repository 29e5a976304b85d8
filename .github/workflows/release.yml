# This workflow has never been run.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  # The oldest runner, so that the Linux program needs no new C library.
  site-and-linux:
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: ~/.cache/busbench
          key: release-tools-${{ hashFiles('Cargo.lock', 'scripts/lib/install.sh') }}
      - run: scripts/release
      - uses: actions/upload-artifact@v4
        with:
          name: site
          path: dist
      - uses: actions/upload-artifact@v4
        with:
          name: archives-linux
          path: release

  companion:
    needs: site-and-linux
    strategy:
      matrix:
        system: [windows, macos]
    runs-on: ${{ matrix.system }}-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: site
          path: dist
      - run: bash scripts/lib/pack-companion.sh
        shell: bash
      - uses: actions/upload-artifact@v4
        with:
          name: archives-${{ matrix.system }}
          path: release

  draft:
    if: github.ref_type == 'tag'
    needs: companion
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: archives-*
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --draft --repo "$GITHUB_REPOSITORY" --title "$GITHUB_REF_NAME" busbench-*
        env:
          GH_TOKEN: ${{ github.token }}
