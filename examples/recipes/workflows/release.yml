on: push
jobs:
  build:
    steps:
      - uses: ./.github/actions/compile
        id: compile
      - run: echo ${{ steps.compiler.outputs.path }}
  publish:
    needs: [build, test]
    steps:
      - uses: shop/upload@main
