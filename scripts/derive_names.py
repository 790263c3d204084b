"""Derive the model that gives broad names: `python scripts/derive_names.py EARTHLIB.sli USGS.sli`.

EARTHLIB.sli is earthlib/data/spectra.sli of `pip download earthlib==1.1.0`, with its .hdr and .csv beside it.
USGS.sli is s07_AV95_envi.sli, the USGS Spectral Library Version 7 on the bands of AVIRIS.
It needs scikit-learn and a few minutes, and rewrites solver/naming/broad/weights.py.
"""

from __future__ import annotations

import argparse
import textwrap
from pathlib import Path

import numpy as np
from simulated_scenes import TYPES, Pools, pools, scenes
from sklearn.neural_network import MLPClassifier

from blindunmix.solver.naming.broad.inputs import CLASSES, inputs

TARGET = Path(__file__).resolve().parents[1] / "solver/naming/broad/weights.py"
HIDDEN = (112, 64)
SCENES_A_ROUND = 4000
HEAD = '''"""The weights of the model that gives broad names. scripts/derive_names.py writes this file.

They were learnt from scenes made of these spectra, none of which is kept here:
- earthlib 1.1.0 by Christopher Anderson (MIT licence), whose soils are from the ICRAF-ISRIC library;
- the USGS Spectral Library Version 7, by Kokaly and others (2017), which is in the public domain.
"""

# For each layer, its number of outputs and its weights in thousandths: a row an input, and then the biases.
'''


def examples(spectra: Pools, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    seen, classes, levels = scenes(spectra, SCENES_A_ROUND, rng)
    return inputs(seen.reshape(-1, 6), levels.repeat(TYPES, axis=0)).astype(np.float32), classes.ravel()


def trained(spectra: Pools, rounds: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Every round has new scenes. The weights of the last rounds are averaged, to even out noise."""
    network = MLPClassifier(HIDDEN, alpha=0.005, batch_size=800, learning_rate_init=0.002, random_state=0)
    history = []
    for number in range(rounds):
        seen, classes = examples(spectra, rng)
        network.partial_fit(seen, classes, classes=range(len(CLASSES)))
        history.append([np.vstack(layer) for layer in zip(network.coefs_, network.intercepts_)])
        if number % 20 == 0:
            print(f"Round {number} of {rounds}: loss {network.loss_:.3f}")
    return [np.mean(layer, axis=0) for layer in zip(*history[-rounds // 5 :])]


def source(layers: list[np.ndarray]) -> str:
    def entry(layer: np.ndarray) -> str:
        numbers = textwrap.fill(" ".join(str(round(1000 * weight)) for weight in layer.ravel().tolist()), 110)
        return f'    (\n        {layer.shape[1]},\n        """\n{numbers}\n""",\n    ),\n'

    return f"{HEAD}LAYERS = (\n{''.join(map(entry, layers))})\n"


def main() -> None:
    parser = argparse.ArgumentParser(description="Derive the model that gives broad names.")
    parser.add_argument("earthlib", type=Path)
    parser.add_argument("usgs", type=Path)
    parser.add_argument("--rounds", type=int, default=300)
    given, rng = parser.parse_args(), np.random.default_rng(0)
    layers = trained(pools(given.earthlib, given.usgs, rng), given.rounds, rng)
    TARGET.write_text(source(layers), encoding="utf-8")
    print(f"{TARGET}: {TARGET.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
