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

  package:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, lyrical]
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    container: ros:${{ matrix.distro }}-ros-base
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: dtolnay/rust-toolchain@1.95.0
      - name: Install the package's dependencies
        run: apt-get update && rosdep update && rosdep install --from-paths . --ignore-src -y
      - name: Build the package
        run: |
          git config --global --add safe.directory "$PWD"
          # shellcheck source=/dev/null
          source "/opt/ros/$ROS_DISTRO/setup.bash" && scripts/package
      - name: Install and launch it
        run: |
          apt-get install -y ./dist/*.deb
          # shellcheck source=/dev/null
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          timeout --signal INT 10 ros2 launch people_tracker people_tracker.launch.py >launch.log || true
          grep "tracking people from" launch.log
      - uses: actions/upload-artifact@v4
        with:
          name: people_tracker-${{ matrix.distro }}-${{ runner.arch }}
          path: dist/*.deb
