"""`python -m people_tracker_py.export`. It needs the extra `export`."""

import json
import sys

import numpy as np
import people_tracker_py as pt
import pytest
from people_tracker_py import export

onnx = pytest.importorskip("onnx")
IMAGE = np.random.default_rng(0).integers(0, 255, (128, 64, 3), np.uint8)
# As a model that was trained with a mean and a deviation of 0.5 wants it.
SCALED = (IMAGE / 127.5 - 1).astype(np.float32).transpose(2, 0, 1)[None]
STATISTICS = json.dumps({"image_mean": [0.5] * 3, "image_std": [0.5] * 3})


@pytest.fixture
def run(tmp_path, monkeypatch):
    def command(*flags, model=tmp_path):
        arguments = ["export", str(model), "--out", str(tmp_path / "e.onnx"), *flags]
        monkeypatch.setattr(sys, "argv", arguments)
        return export.main()

    return command


def assert_embeds_as(folder, expected):
    found = pt.Embedder(folder / "e.onnx")(IMAGE, [[0, 0, 64, 128]])[0]
    np.testing.assert_allclose(found, np.ravel(expected) / np.linalg.norm(expected), atol=1e-3)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("(float[N,3,H,W] y) {y = Relu(x)}", SCALED.clip(0).mean(axis=(2, 3))),
        ("(float[N,3,H] y) {y = ReduceMean<axes=[3], keepdims=0>(x)}", SCALED[0, 0].mean(axis=1)),
    ],
    ids=["map", "tokens"],
)
def test_an_onnx_model_gets_its_own_scaling_and_is_pooled(tmp_path, run, capsys, body, expected):
    text = f'<ir_version: 8, opset_import: ["": 13]> model (float[N,3,H,W] x) => {body}'
    onnx.save(onnx.parser.parse_model(text), tmp_path / "model.onnx")
    (tmp_path / "preprocessor_config.json").write_text(STATISTICS)
    assert run() == 0
    assert f"--set embedder={tmp_path}/e.onnx" in capsys.readouterr().out
    assert_embeds_as(tmp_path, expected)


@pytest.mark.parametrize("name", ["test_resnet", "test_vit"])
def test_a_timm_model_embeds_as_in_pytorch(tmp_path, run, name):
    torch, timm = pytest.importorskip("torch"), pytest.importorskip("timm")
    model = timm.create_model(name, pretrained_cfg_overlay={"mean": [0.5] * 3, "std": [0.5] * 3})
    timm.models._hub.save_for_hf(model, tmp_path, safe_serialization=True)
    assert run("--layer", "last") == 0
    model.eval().reset_classifier(0)
    if name == "test_vit":
        model.set_input_size(img_size=(128, 64))
    assert_embeds_as(tmp_path, model(torch.from_numpy(SCALED)).detach().numpy())


def test_a_transformers_model_embeds_as_in_pytorch(tmp_path, run):
    torch, transformers = pytest.importorskip("torch"), pytest.importorskip("transformers")
    sizes = {"hidden_size": 16, "num_hidden_layers": 2, "num_attention_heads": 2}
    model = transformers.ViTModel(transformers.ViTConfig(**sizes, initializer_range=0.3)).eval()
    model.save_pretrained(tmp_path)
    (tmp_path / "preprocessor_config.json").write_text(STATISTICS)
    given = torch.from_numpy(SCALED)
    layers = model(given, interpolate_pos_encoding=True, output_hidden_states=True)
    assert run("--layer", "last") == 0
    assert_embeds_as(tmp_path, layers.last_hidden_state[0, 0].detach().numpy())
    assert run() == 0
    # Four stripes, each of two rows of four patches.
    patches = layers.hidden_states[1][0, 1:].reshape(4, 2, 4, 16).detach().numpy()
    assert_embeds_as(tmp_path, patches[:, :, 1:3].mean(axis=(1, 2)))


def test_what_is_no_model_is_named_and_nothing_is_written(tmp_path, run, capsys):
    assert run() == 2 and "neither model.safetensors nor model.onnx" in capsys.readouterr().err
    assert run(model=tmp_path / "absent") == 2 and "neither a folder" in capsys.readouterr().err
    (tmp_path / "model.onnx").write_text("no model")
    assert run() == 2 and not (tmp_path / "e.onnx").exists()
