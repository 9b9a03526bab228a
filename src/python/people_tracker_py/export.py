"""Turns a public image model into an embedder: `python -m people_tracker_py.export --help`.

The result is one ONNX file that takes crops of one size, scaled by ImageNet's statistics as the
trackers scale them by default, and gives one vector for each.
"""

import argparse
import json
import math
import shlex
import sys
import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from . import _arrays
from .vision import Embedder

IMAGENET = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]])
ONNX_FILES = ["model.onnx", "onnx/model.onnx"]
WEIGHTS = "model.safetensors"
STRIPES = 4

#: From a batch of images to their features, both as PyTorch's tensors.
Run = Callable[[Any], Any]


def _folder(model: str) -> Path:
    """The model's folder, which is downloaded if `model` is a name on the Hugging Face hub."""
    if Path(model).is_dir():
        return Path(model)
    if model.count("/") != 1 or model.startswith((".", "/")):
        raise ValueError("it is neither a folder nor a name such as timm/resnet18.a1_in1k")
    from huggingface_hub import snapshot_download

    folder = Path(snapshot_download(model, allow_patterns=["*config.json", WEIGHTS]))
    if not (folder / WEIGHTS).exists():
        snapshot_download(model, allow_patterns=ONNX_FILES)
    return folder


def _json(path: Path) -> dict[str, Any]:
    return dict(json.loads(path.read_text())) if path.exists() else {}


def _statistics(folder: Path) -> _arrays.Floats:
    """The mean and the deviation of red, green and blue that the model was trained with."""
    timm = _json(folder / "config.json").get("pretrained_cfg", {})
    processor = _json(folder / "preprocessor_config.json")
    if processor.get("do_normalize") is False:
        return np.array([[0.0] * 3, [1.0] * 3])
    mean = timm.get("mean") or processor.get("image_mean") or IMAGENET[0]
    deviation = timm.get("std") or processor.get("image_std") or IMAGENET[1]
    return np.array([np.broadcast_to(mean, 3), np.broadcast_to(deviation, 3)], float)


def _load_timm(folder: Path, width: int, height: int, last: bool) -> tuple[Any, Run]:
    import timm

    network: Any = timm.create_model(f"local-dir:{folder}", pretrained=True, num_classes=0)
    if hasattr(network, "set_input_size"):
        network.set_input_size(img_size=(height, width))
    if last:
        return network, network
    if not hasattr(network, "forward_intermediates"):
        raise ValueError("it does not give its middle layer; use --layer last")
    return network, lambda image: _stripes(
        _middle(network.forward_intermediates(image, intermediates_only=True))
    )


def _load_transformers(folder: Path, width: int, height: int, last: bool) -> tuple[Any, Run]:
    from transformers import AutoModel

    network = AutoModel.from_pretrained(folder, use_safetensors=True, trust_remote_code=False)
    network = getattr(network, "vision_model", network).float()
    patch = getattr(network.config, "patch_size", None)
    options = {"interpolate_pos_encoding": True} if patch else {}

    def run(image: Any) -> Any:
        outputs = network(pixel_values=image, output_hidden_states=True, **options)
        if last:
            return outputs.last_hidden_state
        features = _middle(outputs.hidden_states)
        if patch and features.ndim == 3:
            rows, columns = height // patch, width // patch
            features = features[:, -rows * columns :].transpose(1, 2).unflatten(2, (rows, columns))
        return _stripes(features)

    return network, run


def _middle(layers: Sequence[Any]) -> Any:
    return layers[(len(layers) - 1) // 2]


def _stripes(features: Any) -> Any:
    """A map's mean in stripes from head to foot. Its sides, mostly background, are left out."""
    import torch

    rows, columns = features.shape[2:]
    core = features[..., columns // 4 : columns - columns // 4]
    return torch.cat([part.mean((2, 3)) for part in core.tensor_split(min(STRIPES, rows), 2)], 1)


def _trace(folder: Path, width: int, height: int, last: bool, path: Path) -> None:
    """Writes a timm or transformers model, up to its middle or its `last` layer, as ONNX."""
    import torch

    load = _load_timm if "architecture" in _json(folder / "config.json") else _load_transformers
    network, run = load(folder, width, height, last)

    class Features(torch.nn.Module):
        def __init__(self) -> None:
            super().__init__()
            self.network = network

        def forward(self, image: Any) -> Any:
            return run(image)

    example = torch.zeros(1, 3, height, width)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(Features().eval(), (example,), path, external_data=False, verbose=False)


def _adapt(source: Path, statistics: _arrays.Floats, width: int, height: int) -> bytes:
    """The ONNX model `source`, with the scaling put in front of it and pooling behind."""
    import onnx
    from onnx import helper, numpy_helper

    model = onnx.shape_inference.infer_shapes(onnx.load(source))
    graph, stored = model.graph, {tensor.name for tensor in model.graph.initializer}
    inputs = [given for given in graph.input if given.name not in stored]
    sides = [side.dim_value for given in inputs for side in given.type.tensor_type.shape.dim]
    if len(inputs) != 1 or len(sides) != 4 or sides[1] not in (0, 3):
        raise ValueError("it must have one input, of the shape [N, 3, H, W]")
    shape = [sides[0] or 1, 3, sides[2] or height, sides[3] or width]

    def constant(name: str, value: Any) -> Any:
        return helper.make_node("Constant", [], [name], value=numpy_helper.from_array(value))

    gain, offset = np.array([IMAGENET[1], IMAGENET[0] - statistics[0]]) / statistics[1]
    before = [
        constant("crop/gain", gain.astype(np.float32).reshape(3, 1, 1)),
        constant("crop/offset", offset.astype(np.float32).reshape(3, 1, 1)),
        helper.make_node("Mul", ["crop/pixels", "crop/gain"], ["crop/scaled"]),
        helper.make_node("Add", ["crop/scaled", "crop/offset"], [inputs[0].name]),
    ]
    features, rank = graph.output[0].name, len(graph.output[0].type.tensor_type.shape.dim)
    if rank == 3:
        # A transformer's first token sums up the image.
        token = helper.make_node("Gather", [features, "crop/first"], ["crop/vector"], axis=1)
        after = [constant("crop/first", np.array(0, np.int64)), token]
    else:
        pooling = "GlobalAveragePool" if rank == 4 else "Identity"
        after = [helper.make_node(pooling, [features], ["crop/vector"])]
    ends = [("crop/pixels", shape), ("crop/vector", None)]
    crop, vector = (helper.make_tensor_value_info(n, onnx.TensorProto.FLOAT, s) for n, s in ends)
    nodes = [*before, *graph.node, *after]
    graph.CopyFrom(helper.make_graph(nodes, "embedder", [crop], [vector], graph.initializer))
    return bytes(model.SerializeToString())


def _export(model: str, out: Path, width: int, height: int, layer: str | None) -> int:
    """Writes the embedder once it is seen to run, and returns the length of its embeddings."""
    folder = _folder(model)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "model.onnx")
        if (folder / WEIGHTS).exists():
            patch = _json(folder / "config.json").get("patch_size")
            if isinstance(patch, int):
                width, height = (math.ceil(side / patch) * patch for side in (width, height))
            _trace(folder, width, height, layer == "last", path)
        elif layer == "middle":
            raise ValueError(f"--layer middle needs a model with {WEIGHTS}")
        sources = [file for file in [path, *map(folder.joinpath, ONNX_FILES)] if file.exists()]
        if not sources:
            raise ValueError(f"it holds neither {WEIGHTS} nor {ONNX_FILES[0]}")
        if out.resolve() == sources[0].resolve():
            raise ValueError("--out must not be the model's own file")
        adapted = _adapt(sources[0], _statistics(folder), width, height)
        path.write_bytes(adapted)
        length = Embedder(path)(np.full((8, 8, 3), 200, np.uint8), [[0, 0, 8, 8]]).shape[1]
    out.write_bytes(adapted)
    return int(length)


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m people_tracker_py.export",
        description="Turns a timm, transformers or ONNX image model into an embedder.",
    )
    parser.add_argument("model", help="a name on the Hugging Face hub, or a folder")
    parser.add_argument("--out", type=Path, required=True, help="the .onnx file to write")
    parser.add_argument(
        "--size",
        type=int,
        nargs=2,
        default=[64, 128],
        metavar=("WIDTH", "HEIGHT"),
        help="of a crop in pixels, unless an ONNX model fixes it (default: 64 128)",
    )
    parser.add_argument(
        "--layer",
        choices=["middle", "last"],
        help="where the features are taken. The default is middle, which tells clothes apart in a "
        "general model. Choose last for one trained to re-identify; an ONNX model gives only that",
    )
    given = parser.parse_args()
    if given.out.suffix != ".onnx" or not given.out.parent.is_dir():
        parser.error("--out must end in .onnx, and its folder must exist")
    if not all(1 <= side <= 2048 for side in given.size):
        parser.error("--size must be from 1 to 2048")
    try:
        length = _export(given.model, given.out, given.size[0], given.size[1], given.layer)
    except ImportError as error:
        print(f"{error}; install this package with its extra `export`", file=sys.stderr)
        return 2
    # The libraries that download, load and trace a model each have errors of their own.
    except Exception as error:
        print(f"{given.model}: {error}", file=sys.stderr)
        return 2
    print(f"Wrote an embedder of {length} numbers. Use it with these settings:")
    for key, value in _arrays.box_settings({"embedder": given.out.resolve()}):
        print(f"  --set {shlex.quote(f'{key}={value}')}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
