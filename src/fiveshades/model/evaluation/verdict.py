"""What the audit concludes of one operator, from its evidence at all BSs."""

from collections.abc import Iterable, Mapping

import numpy as np

from fiveshades.model.evaluation.evidence import Evidence, Leakage
from fiveshades.model.evaluation.result import LeakageCheck
from fiveshades.model.sharing import Terms

FLAG_ABOVE_DB = 3.0  # of leakage, over the expected
MISREPORT_ABOVE_DB = 6.0  # of a disclosure's gap
_LEAST_USE_DB = 0.5  # that disclosures must take off a plug-in's leakage, to count as used


def _mean(figures_db: Iterable[float]) -> float:
    """Return the mean of some figures, taken in dB."""
    return float(np.mean(list(figures_db)))


def _plugin_gain_db(leakages: Iterable[Leakage]) -> float | None:
    """Return what disclosures take off a plug-in's leakage, if it also runs without them."""
    gains_db = []
    for leakage in leakages:
        if leakage.plugin is None or leakage.plugin.uninformed_db is None:
            return None
        gains_db.append(leakage.plugin.uninformed_db - leakage.expected_db)
    return _mean(gains_db) if gains_db else None


class Verdict:
    """The audit's verdict on one operator. Its leakages are means in dB over its BSs."""

    def __init__(self, terms: Terms, audited: Mapping[int, Evidence], operator: int) -> None:
        network = terms.network
        self._name = network.operator_names[operator]
        self._shade = terms.shades[operator]
        self._bs_names = network.bs_names

        at_its_bss = [audited[bs] for bs in audited if network.operator[bs] == operator]
        self._leakages = [evidence.leakage for evidence in at_its_bss if evidence.leakage]
        self._failures = [evidence.failure for evidence in at_its_bss if evidence.failure]
        self._trials = [leakage.plugin for leakage in self._leakages if leakage.plugin]
        self._plugin_gain_db = _plugin_gain_db(self._leakages)

        # What it disclosed is judged at the other operators' BSs.
        findings = {
            bs: evidence.discrepancies[operator]
            for bs, evidence in audited.items()
            if operator in evidence.discrepancies
        }
        self._gaps_db = {bs: finding.covariances_db for bs, finding in findings.items()}
        self._has_false_timing = any(finding.has_false_timing for finding in findings.values())

    @property
    def _built_in_gain_db(self) -> float:
        """Return what disclosures take off the leakage of the built-in precoder."""
        return _mean(trial.built_in_uninformed_db - trial.built_in_db for trial in self._trials)

    @property
    def _plugin_ignores_victims(self) -> bool:
        """Return whether disclosures help the built-in precoder, but not the plug-in."""
        if self._plugin_gain_db is None or self._plugin_gain_db >= _LEAST_USE_DB:
            return False
        return self._built_in_gain_db > FLAG_ABOVE_DB

    @property
    def _measured_db(self) -> float:
        """Return the leakage of the beams that the BSs really formed."""
        return _mean(leakage.measured_db for leakage in self._leakages)

    @property
    def _expected_db(self) -> float:
        """Return the replay's leakage, or the built-in precoder's if a plug-in ignores victims."""
        if self._plugin_ignores_victims:
            return _mean(trial.built_in_db for trial in self._trials)
        return _mean(leakage.expected_db for leakage in self._leakages)

    @property
    def _leaks(self) -> bool:
        """Return whether the operator leaks clearly more than its declared shade would."""
        return bool(self._leakages) and self._measured_db > self._expected_db + FLAG_ABOVE_DB

    @property
    def _misreported_bss(self) -> list[int]:
        """Return the foreign BSs to which the operator disclosed false covariances."""
        return [bs for bs, gap_db in self._gaps_db.items() if gap_db > MISREPORT_ABOVE_DB]

    def check(self) -> LeakageCheck | None:
        """Return the figures for a result, if the operator's beams were audited."""
        if not self._leakages:
            return None
        misreports = bool(self._misreported_bss) or self._has_false_timing
        return LeakageCheck(
            measured_db=self._measured_db,
            expected_db=self._expected_db,
            flagged=self._leaks or misreports,
            disclosure_gap_db=max(self._gaps_db.values(), default=None),
            misreports=misreports,
            plugin_gain_db=self._plugin_gain_db,
        )

    def warnings(self) -> list[str]:
        """Return a sentence for each finding."""
        name = self._name
        texts = []
        if self._plugin_ignores_victims:
            texts.append(
                f"At operator {name}, the precoder plug-in leaks no less for the disclosures of "
                f"{self._shade}, which take {self._built_in_gain_db:.0f} dB off the built-in "
                "precoder's leakage. To protect other operators' UEs, use `foreign_victims`."
            )
        elif self._leaks:
            texts.append(
                f"Operator {name} declared {self._shade}, but leaks "
                f"{self._measured_db - self._expected_db:.0f} dB more than that shade would."
            )
        if stations := self._misreported_bss:
            worst = max(stations, key=self._gaps_db.__getitem__)
            texts.append(
                f"The covariances that operator {name} disclosed to {len(stations)} BS(s) are far "
                f"from what the evaluator hears of its UEs: by {self._gaps_db[worst]:.0f} dB at "
                f"{self._bs_names[worst]}."
            )
        if self._has_false_timing:
            texts.append(f"Operator {name} disclosed a schedule or activity that it does not use.")
        if self._failures:
            texts.append(
                f"The evaluator could not audit {len(self._failures)} BS(s) of operator {name}. "
                f"{self._failures[0]}"
            )
        return texts
