name: book
on:
  push:
  pull_request:
  workflow_dispatch:
    inputs:
      publish:
        description: Publish the book to GitHub Pages
        type: boolean
        default: false
permissions:
  contents: read
jobs:
  reproduce:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
          cache: pip
          cache-dependency-path: requirements.lock
      - run: make reproduce
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}  # the book of a failed run shows what failed
        with:
          name: book
          path: build
      - uses: actions/upload-pages-artifact@v5
        if: inputs.publish
        with:
          path: build

  publish:
    if: inputs.publish
    needs: reproduce
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
