"""The content of ``summary.json``."""

from collections.abc import Mapping

import pandas as pd

from habitatcap.network.summary import length_km


def describe_habitat(segments: pd.DataFrame) -> Mapping[str, float]:
    """Spawning length now, and with every artificial barrier removed."""
    potential = segments["suitable"] & (segments["potential_access"] > 0)
    return {
        "spawning_km": length_km(segments, segments["spawning_habitat"]),
        "potential_spawning_km": length_km(segments, potential),
    }
