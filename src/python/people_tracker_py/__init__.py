"""Tracks people on the ground plane, and boxes, points and keypoints in images."""

from ._arrays import Layout
from ._native import __version__
from .analytics import Count, Event, Followed, Forecast, Path
from .boxes import BoxTracker, Frame, Scenes
from .geometry import GeoCamera, area, box_corners, clip, intersection, iou, nms
from .ground import GroundTracker, People
from .kalman import KalmanFilter
from .reconcile import Reconciler, Sighted
from .recording import TrackTable, track
from .tracks import Tracks
from .vision import Embedder, camera_motion, corners, flow

__all__ = [
    "BoxTracker",
    "Count",
    "Embedder",
    "Event",
    "Followed",
    "Forecast",
    "Frame",
    "GeoCamera",
    "GroundTracker",
    "KalmanFilter",
    "Layout",
    "Path",
    "People",
    "Reconciler",
    "Scenes",
    "Sighted",
    "TrackTable",
    "Tracks",
    "__version__",
    "area",
    "box_corners",
    "camera_motion",
    "clip",
    "corners",
    "flow",
    "intersection",
    "iou",
    "nms",
    "track",
]
