"""A policy resolved into parts. Later code calls the parts, and never asks which option is on."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fiveshades.model.capabilities import Feature, policy_features, require_together
from fiveshades.model.engines import ENGINES, ENGINES_IN_TIME
from fiveshades.model.estimation import (
    CovarianceDenoiser,
    Denoised,
    Estimator,
    Interferer,
    RobustDenoiser,
)
from fiveshades.model.precoding import (
    Adaptive,
    Capped,
    CappedByPower,
    LeakagePrice,
    LowRank,
    MultiStream,
    Precoder,
    Protecting,
    Zoned,
)
from fiveshades.model.radio import Network, calibration_leakage_of
from fiveshades.model.scheduling import RATE_OBJECTIVES, UeScheduler
from fiveshades.model.sharing import (
    RULES,
    Discloser,
    Policy,
    Terms,
    Urgency,
    is_game,
    make_policy,
    nulls_other_cells,
)
from fiveshades.model.tuned import WEAK_SOUNDING_DB, Conduct, Priced, band_shares_of

PluginFactory = Callable[[str, float, float], Precoder]  # from a shade, mu and xi


@dataclass(frozen=True)
class Parts:
    """The components and settings with which one operator acts under a policy."""

    estimator: Estimator
    discloser: Discloser
    scheduler: UeScheduler
    precoder: Precoder
    power_w: Mapping[int, float]  # by own BS
    band_part: int  # the index of its band in `Terms.band_plan`
    spares_other_cells: bool  # whether a BS nulls the operator's UEs in other cells
    tunes_on_schedule: bool  # whether a BS tries out its weights on the schedules' patterns
    calibration_leakage: float  # as in `BsCsi`
    heeds_others: bool  # False for a cheater, so only the operator's own services may read this
    # These say whether a BS's weight on other cells' UEs is above 0. They explain a result, and
    # show a cheater too, so no audit may read them.
    nulls_own: bool
    nulls_foreign: bool | None  # None if an INR cap decides that for each allocation
    weak_sounding_db: float | None = None  # as in `Network`
    private_share: float = 0.0  # as `Terms.private_share` gives it

    @property
    def conduct(self) -> Hashable:
        """Return the parts that the operator's beams depend on, as a key to compare by."""
        return (
            self.estimator,
            self.precoder,
            tuple(self.power_w.values()),
            self.band_part,
            self.calibration_leakage,
            self.spares_other_cells,
            self.heeds_others,
            self.private_share,
        )


@dataclass(eq=False)
class Method:
    """A policy on a network. Making one checks that the two fit.

    Args:
        scheduler: Schedules under the objective "correlation". It is the paper's, or a plug-in.
        plugin: Makes a precoder that takes the built-in one's place.
        idle_settings: The warnings on settings that cannot act on a single drop.
        features: What the scenario and the kind of run ask for, beside the policy's own features.
    """

    network: Network
    policy: Policy
    scheduler: UeScheduler
    plugin: PluginFactory | None = None
    idle_settings: Sequence[str] = ()
    features: frozenset[Feature] = frozenset()

    def __post_init__(self) -> None:
        network = self.network
        policy = self.policy
        rules = RULES[policy.shade]
        self.terms = Terms(network, policy)
        require_together(self.features | policy_features(self.terms))
        in_time = Feature.SIMULATED_TIME in self.features
        self.engine = (ENGINES_IN_TIME if in_time else ENGINES)[network.engine]
        options = policy.options
        self._is_robust = options.robust or options.has_rounds
        denoiser = RobustDenoiser if self._is_robust else CovarianceDenoiser
        # Other operators change what an operator learns only by their pilots, or through reports.
        hears_others = network.sequences is not None or network.has_reports
        self.denoiser = denoiser(rules.splits_band and hears_others)
        self.denoisers = [  # by operator, since one may keep its band while the others share
            denoiser(RULES[shade].splits_band and hears_others) for shade in self.terms.shades
        ]
        self.denoises = policy.needs_eigenpairs or any(
            self.terms.is_compressed(RULES[shade].detail) for shade in self.terms.shades
        )
        self.parts = [self._resolve(operator) for operator in network.operators]
        # An audit about doubles the time, so it runs only if beams could break the declared shade.
        could_break_shade = is_game(options) or bool(self.plugin and rules.detail)
        # It replays neither rounds nor zones, so the table of capabilities allows no cheater there.
        self.audited = could_break_shade and not (options.has_rounds or options.private_share)

    @cached_property
    def declared(self) -> "Method":
        """Return the method as the operators say that they follow it: with no cheater."""
        options = self.policy.options.model_copy(update={"cheaters": []})
        return replace(self, policy=replace(self.policy, options=options))

    @cached_property
    def built_in(self) -> "Method":
        """Return the method with the built-in precoder, which is itself if it has no plug-in."""
        if self.plugin is None:
            return self
        return replace(self, plugin=None, features=self.features - {Feature.PRECODER_PLUGIN})

    def _resolve(self, operator: int) -> Parts:
        network = self.network
        terms = self.terms
        options = self.policy.options
        cheats = network.operator_names[operator] in options.cheaters
        shade = "S1" if cheats else terms.shades[operator]
        rate_scheduler = RATE_OBJECTIVES.get(options.objective)
        price = LeakagePrice(
            RULES[shade].xi_per_mu, softened=bool(rate_scheduler), guards_weak=options.robust
        )
        calibration_leakage = calibration_leakage_of(network) if self._is_robust else 0.0
        weak_sounding_db = network.weak_sounding_db
        if options.has_rounds and weak_sounding_db is None:
            weak_sounding_db = WEAK_SOUNDING_DB
        # `Urgency` scales each UE's disclosed covariance, which suits BSs that price their leakage.
        # An INR cap is the same for every UE, and so needs the unscaled covariances.
        weighs_ues = options.robust and options.adaptive and options.inr_cap_db is None
        urgency = Urgency(calibration_leakage) if weighs_ues else None
        mu, _ = self._weights(shade)
        return Parts(
            estimator=self._estimator(operator, shade, calibration_leakage),
            discloser=Discloser(terms, operator, self.engine.estimator, urgency),
            scheduler=rate_scheduler(price) if rate_scheduler else self.scheduler,
            precoder=self._whole_precoder(operator, shade, price),
            power_w={bs: terms.power_w(bs) for bs in network.stations_of(operator)},
            band_part=terms.band_plan.part_of(operator),
            spares_other_cells=nulls_other_cells(shade, options),
            tunes_on_schedule=options.adaptive or options.has_rounds,
            calibration_leakage=calibration_leakage,
            heeds_others=not cheats,
            nulls_own=nulls_other_cells(shade, options) and mu > 0,
            nulls_foreign=self._nulls_foreign(shade),
            weak_sounding_db=weak_sounding_db,
            private_share=terms.private_share,
        )

    def _whole_precoder(self, operator: int, shade: str, price: LeakagePrice) -> Precoder:
        """Return an operator's precoder for all zones."""
        terms = self.terms
        options = self.policy.options
        if options.has_rounds:
            return Priced(Conduct(band_shares_of(terms, operator), RULES[shade].xi_per_mu))
        precoder = self._wrapped(operator, self._precoder(shade, price))
        if not terms.private_share:
            return precoder
        return Zoned(
            shared=precoder,
            private=self._wrapped(operator, self._precoder("S0", price)),
            power_boost=terms.band(operator).share / terms.private.band(operator).share,
            spares_other_cells=nulls_other_cells("S0", options),
        )

    def _wrapped(self, operator: int, precoder: Precoder) -> Precoder:
        """Return a precoder with any protection of the incumbents, and any further streams."""
        if self.policy.options.protect:
            precoder = Protecting(precoder, self.terms.band(operator))
        return MultiStream(precoder) if self.network.ue_streams > 1 else precoder

    def _cap_db(self, shade: str) -> float | None:
        """Return the INR cap that applies in a shade. S0 and S1 know no foreign UE to cap."""
        return self.policy.options.inr_cap_db if RULES[shade].detail else None

    def _uses_eigenpairs(self, shade: str) -> bool:
        options = self.policy.options
        return options.adaptive or self._is_robust or self._cap_db(shade) is not None

    def _weights(self, shade: str) -> tuple[float, float]:
        """Return the mu and xi of an operator in a shade, unless its BSs choose their own."""
        weights = self.policy if shade == self.policy.shade else make_policy(shade)
        mu = RULES[shade].default_mu if weights.mu is None else weights.mu
        return mu, weights.xi or 0.0

    def _nulls_foreign(self, shade: str) -> bool | None:
        """Return `Parts.nulls_foreign` of an operator in a shade."""
        if self.policy.options.adaptive or self.policy.options.has_rounds:
            return bool(RULES[shade].detail)
        if self._cap_db(shade) is not None:
            return None
        _, xi = self._weights(shade)
        return xi > 0

    def _precoder(self, shade: str, price: LeakagePrice) -> Precoder:
        options = self.policy.options
        mu, xi = self._weights(shade)
        if self.plugin:
            return self.plugin(shade, mu, xi)
        if not self._uses_eigenpairs(shade):
            return self.engine.precoder(self.network.precoder)(mu, xi)
        cap_db = self._cap_db(shade)
        if cap_db is None:
            return Adaptive(price) if options.adaptive else LowRank(mu, xi)
        capped = CappedByPower if options.robust else Capped
        return capped(Adaptive(price) if options.adaptive else LowRank(mu, 0.0), cap_db)

    def _estimator(self, operator: int, shade: str, calibration_leakage: float) -> Estimator:
        if not self._uses_eigenpairs(shade):
            return self.engine.estimator
        if self.policy.options.has_rounds:
            return Denoised((), calibration_leakage)  # its UEs report their interference
        terms = self.terms
        interferers = []
        for bs, owner in enumerate(self.network.operator.tolist()):
            if owner == operator:
                interferes = not nulls_other_cells(shade, self.policy.options)
            else:
                interferes = owner in terms.band(operator).operators
            if interferes:
                protects = bool(terms.detail(operator, owner))
                interferers.append(Interferer(bs, terms.power_w(bs), protects))
        return Denoised(tuple(interferers), calibration_leakage)
