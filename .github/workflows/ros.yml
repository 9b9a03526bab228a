name: ROS 2

on: [push, pull_request]

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, lyrical]
    runs-on: ubuntu-24.04
    container: ros:${{ matrix.distro }}-ros-base
    steps:
      - uses: actions/checkout@v4
      - uses: dtolnay/rust-toolchain@1.95.0
        with:
          components: clippy, rustfmt
      - name: Install the package's dependencies
        run: apt-get update && rosdep update && rosdep install --from-paths . --ignore-src -y
      - name: Test
        shell: bash
        # The recordings are not public, so the tests that need them skip.
        run: |
          # shellcheck source=/dev/null
          source "/opt/ros/$ROS_DISTRO/setup.bash" && scripts/test
