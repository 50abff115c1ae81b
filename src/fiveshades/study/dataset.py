"""Drops as a TensorFlow dataset."""

from collections.abc import Iterator
from typing import Any

from fiveshades.basics import InputError
from fiveshades.oracle import AnyDropGenerator
from fiveshades.simulation import link_shapes, padded_links


def make_dataset(generator: AnyDropGenerator, seeds: list[int]) -> Any:
    """Return a dataset with an element for each BS of each drop, as a whole drop is a gigabyte."""
    try:
        import tensorflow as tf
    except ImportError as error:
        raise InputError(
            "This needs TensorFlow: install fiveshades with its `tensorflow` extra."
        ) from error
    network = generator.network

    def elements() -> Iterator[dict[str, Any]]:
        for seed in seeds:
            channels = generator.drop(seed)
            for bs, operator in enumerate(network.operator):
                channel, estimate = padded_links(network, channels, bs)
                yield {
                    "channel": channel,
                    "estimate": estimate,
                    "serving_bs": channels.drop.serving_bs,
                    "ue_operator": network.operator[channels.drop.serving_bs],
                    "seed": seed,
                    "bs": bs,
                    "operator": operator,
                    "antennas": network.antennas_at(bs),
                }

    signature = {
        name: tf.TensorSpec((None, *shape), tf.complex64)
        for name, shape in zip(("channel", "estimate"), link_shapes(network), strict=True)
    }
    signature |= dict.fromkeys(("serving_bs", "ue_operator"), tf.TensorSpec((None,), tf.int64))
    signature |= dict.fromkeys(("seed", "bs", "operator", "antennas"), tf.TensorSpec((), tf.int64))
    dataset = tf.data.Dataset.from_generator(elements, output_signature=signature)
    return dataset.apply(
        tf.data.experimental.assert_cardinality(len(seeds) * len(network.operator))
    )
