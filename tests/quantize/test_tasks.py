"""Each task's own figures, on inputs that the quantiser never saw."""

from dataclasses import replace

import numpy as np
import pytest

from hwgen import golden
from hwgen import graph as g
from hwgen.errors import CheckError
from hwgen.quantize import quantize, refit
from hwgen.window import Window
from tests.quantize.graphs import Builder, integer_outputs

NORMAL = np.random.default_rng(0).normal(size=(22_000, 12))


def dense(outputs, seed=0):
    return Builder((12,), seed).dense(16).relu().dense(8).relu().dense(outputs)


def convolution(seed=0):
    window = Window((12, 1, 1), (12, 1), kernel=(3, 1), before=(1, 0))
    return Builder((12, 1), seed).linear(window, (12, 4)).relu()


def shifted(graph, by, x=NORMAL):
    """With its last bias moved by a function of the logits."""
    index = max(k for k, node in enumerate(graph.nodes) if isinstance(node, g.Linear))
    node = graph.nodes[index]
    logits = g.trace(graph, x[:4000])[index + 1].reshape(-1, len(node.bias))
    node = replace(node, bias=node.bias + by(logits))
    return replace(graph, nodes=(*graph.nodes[:index], node, *graph.nodes[index + 1 :]))


def balanced(graph, x=NORMAL):
    return shifted(graph, lambda logits: -logits.mean(axis=0), x)


def built(graph, x=NORMAL, count=1000, **options):
    """The result, and the float and integer scores of fresh inputs."""
    x = x.reshape(-1, *graph.input_shape)
    result = quantize(graph, x[:count], **options)
    scores = golden.decode(result.network, integer_outputs(result.network, x[2000:]))
    return result, g.run(graph, x[2000:]), scores


def relative_errors(exact, scores):
    return np.sqrt(np.mean((scores - exact) ** 2, axis=0)) / exact.std(axis=0)


def test_one_logit_has_a_class_only_if_it_is_known_to_be_one():
    graph = balanced(dense(1).graph())
    result, exact, scores = built(graph)
    assert result.agreement["top1"] is None and result.network.decision_size == 0
    assert relative_errors(exact, scores).max() < 0.02
    assert np.mean((scores >= 0) == (exact >= 0)) >= 0.99

    network = built(replace(graph, stated_task="binary"))[0].network
    classes = golden.classify(network, integer_outputs(network, NORMAL[2000:]))
    assert np.mean(classes == (exact[:, 0] >= 0)) >= 0.99


def test_each_step_keeps_its_class():
    graph = balanced(convolution().dense(3).graph(softmax=True))
    result, exact, _ = built(graph, NORMAL[:4000], count=300)
    classes = golden.classify(result.network, integer_outputs(result.network, NORMAL[2000:4000]))
    assert np.mean(classes == exact.reshape(-1, 12, 3).argmax(axis=2)) >= 0.99
    assert sum(own["samples"] for own in result.agreement["per_class"]) == 150 * 12


@pytest.mark.parametrize("logits", [False, True])
def test_each_label_keeps_the_tolerance(logits):
    graph = dense(4).graph(loss="binary") if logits else dense(4).add(g.Sigmoid).graph()
    result, exact, _ = built(balanced(graph))
    labels = golden.classify(result.network, integer_outputs(result.network, NORMAL[2000:]))
    assert np.mean(labels == (exact >= (0 if logits else 0.5)), axis=0).min() >= 0.99


@pytest.mark.parametrize("seed", range(3))
def test_a_class_of_one_percent_is_kept_and_named(seed):
    graph = dense(1, seed).add(g.Sigmoid).graph(probability=True)
    graph = shifted(graph, lambda logits: -np.quantile(logits, 0.99))
    result, exact, scores = built(graph, count=2000, class_names=("calm", "seizure"))
    assert np.mean(scores[exact >= 0.5] >= 0.5) >= 0.97
    (warning,) = result.warnings
    assert f"class 1 ('seizure') has {np.sum(g.run(graph, NORMAL[:2000]) >= 0.5)}." in warning


def test_one_rare_class_among_several_is_kept():
    def rare(logits):
        centred = logits - logits.mean(axis=0)
        lead = np.quantile(centred[:, 3] - centred[:, :3].max(axis=1), 0.99)
        return -logits.mean(axis=0) - [0, 0, 0, lead]

    _, exact, scores = built(shifted(dense(4).graph(softmax=True), rare), count=2000)
    assert np.mean(scores[exact.argmax(axis=1) == 3].argmax(axis=1) == 3) >= 0.97


def test_a_class_that_clearly_misses_stops_the_build():
    graph = dense(1).add(g.Sigmoid).graph(probability=True)
    graph = shifted(graph, lambda logits: -np.quantile(logits, 0.99))
    with pytest.raises(CheckError, match=r"class of \d+ of \d+ samples in class 1, above"):
        quantize(graph, NORMAL[:8000], act_bits=4)


@pytest.mark.parametrize(("task", "scales"), [("regression", 3), ("auto", 1)])
def test_outputs_of_different_sizes_each_keep_their_own_spread(task, scales):
    graph = dense(3).affine([40, 2, 0.02], [120, 37, 0.8]).graph(stated_task=task)
    result, exact, scores = built(g.simplify(graph))
    assert relative_errors(exact, scores).max() < 0.02
    # Under "auto" the largest output is still the class, so codes must compare.
    assert len(set(result.network.output.scale)) == scales


def test_an_autoencoder_has_no_classes():
    graph = Builder((24,)).dense(4).relu().dense(24).graph()
    result, exact, scores = built(graph, NORMAL[:8000])
    assert result.agreement["per_class"] == [] and result.warnings == ()
    assert relative_errors(exact, scores).max() < 0.02


def test_values_from_heavy_tails_do_not_saturate():
    _, exact, scores = built(dense(2).graph(loss="regression"), np.exp(1.2 * NORMAL), count=2000)
    assert relative_errors(exact, scores).max() < 0.02


def test_heavy_tails_get_more_than_16_bits():
    x = np.where(NORMAL[::-1] > 2.8, 500, 1) * NORMAL
    result, exact, scores = built(balanced(dense(3).graph(softmax=True)), x)
    assert result.network.input.format.bits > 16
    assert np.mean(scores.argmax(axis=1) == exact.argmax(axis=1)) >= 0.99


def test_a_glitch_that_no_width_holds_saturates_with_a_warning():
    x = NORMAL.copy()
    x[17, 3] = 1e9
    result, exact, scores = built(balanced(dense(3).graph(softmax=True)), x)
    assert "1 of the 1,000" in result.warnings[0] and "row 17" in result.warnings[0]
    assert result.agreement["basis"].endswith("without 1 outlier")
    assert np.mean(scores.argmax(axis=1) == exact.argmax(axis=1)) >= 0.99


def test_raw_codes_and_logits_that_move_together():
    x, builder = np.rint(2048 + 30 * NORMAL), Builder((12,)).dense(6).relu()
    common = builder.rng.normal(size=(6, 1))
    weights = common + 1e-6 * builder.rng.normal(size=(6, 3))
    graph = balanced(builder.dense(3, weights=weights).graph(softmax=True), x)
    result, exact, scores = built(graph, x)
    assert np.mean(scores.argmax(axis=1) == exact.argmax(axis=1)) >= 0.99

    tuned = shifted(graph, lambda logits: np.array([2e-5, 0, 0]), x)
    network = refit(result.network, graph, tuned, x[:1000])
    classes = golden.classify(network, integer_outputs(network, x[2000:]))
    assert np.mean(classes == g.classify(tuned, g.run(tuned, x[2000:]))) >= 0.98
