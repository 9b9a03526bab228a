# docker build --build-arg DISTRO=jazzy -t people_tracker .    # or humble, or lyrical
# docker run --rm --net=host -v "$PWD:/config" people_tracker \
#   ros2 launch people_tracker people_tracker.launch.py config:=/config/detectors.yaml
ARG DISTRO=jazzy

FROM rust:1.95-slim AS rust

FROM ros:${DISTRO}-ros-base AS build
COPY --from=rust /usr/local/cargo /usr/local/cargo
COPY --from=rust /usr/local/rustup /usr/local/rustup
ENV CARGO_HOME=/usr/local/cargo RUSTUP_HOME=/usr/local/rustup
WORKDIR /workspace
COPY . src/people_tracker
RUN apt-get update && rosdep update && rosdep install --from-paths src --ignore-src -y
RUN . "/opt/ros/$ROS_DISTRO/setup.sh" && colcon build --merge-install --install-base /opt/people_tracker

FROM ros:${DISTRO}-ros-base
COPY --from=build /opt/people_tracker /opt/people_tracker
# Fast DDS would share memory that only root can open, and the host's nodes would get no data.
ENV FASTDDS_BUILTIN_TRANSPORTS=UDPv4
ENTRYPOINT ["bash", "-c", "source /opt/people_tracker/setup.bash && exec \"$@\"", "--"]
CMD ["ros2", "launch", "people_tracker", "people_tracker.launch.py"]
