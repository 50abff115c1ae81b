"""A policy resolved into parts. Later code calls the parts, and never asks which option is on."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fiveshades.basics import Bools, InputError, Reals
from fiveshades.model.engines import ENGINES
from fiveshades.model.estimation import (
    CovarianceDenoiser,
    Denoised,
    Estimator,
    Interferer,
    RobustDenoiser,
    Victims,
)
from fiveshades.model.precoding import (
    PRECODERS,
    Adaptive,
    BsCsi,
    Capped,
    CappedByPower,
    LeakagePrice,
    LongTerm,
    LowRank,
    Precoder,
    Protecting,
)
from fiveshades.model.radio import Network, stray_share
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


@dataclass(frozen=True)
class Parts:
    """How one operator acts."""

    estimator: Estimator
    discloser: Discloser
    objective: UeScheduler
    precoder: Precoder
    power_w: Mapping[int, float]  # by own BS
    spares_other_cells: bool
    stray: float  # as in `BsCsi`
    heeds_others: bool  # only the operator's own services may read this

    @property
    def conduct(self) -> Hashable:
        """All of this that its BSs' beams depend on."""
        powers, manners = tuple(self.power_w.values()), (self.spares_other_cells, self.heeds_others)
        return self.estimator, self.precoder, powers, self.stray, manners

    def knowledge(
        self, bs: int, serves: Bools, own: Victims, foreign: Sequence[Victims], interference: Reals
    ) -> BsCsi:
        """Of one BS, from what its RIC hands it."""
        spares = serves | self.spares_other_cells
        power_w = self.power_w[bs]
        return BsCsi(bs, power_w, serves, spares, own, foreign, interference, self.stray)


class Method:
    """A policy on a network. Making one checks that the two fit.

    `scheduler` stands for the objective "correlation", and `plugin` makes a precoder that takes
    the built-in one's place, from a shade, mu and xi. `idle_settings` has the warnings on
    settings that cannot act on a single drop.
    """

    def __init__(
        self,
        network: Network,
        policy: Policy,
        scheduler: UeScheduler,
        plugin: Callable[[str, float, float], Precoder] | None = None,
        idle_settings: Sequence[str] = (),
    ) -> None:
        self.idle_settings = idle_settings
        self.network, self.policy, self.terms = network, policy, Terms(network, policy)
        self._scheduler, self._plugin = scheduler, plugin
        self.engine, kind = ENGINES[network.engine], PRECODERS[network.precoder]
        compresses = any(self.terms.is_compressed(RULES[s].detail) for s in self.terms.shades)
        if (compresses and kind.per_prb) or (policy.needs_eigenpairs and kind is not LongTerm):
            raise InputError(
                "S3.5, adaptive weights, rate-aware objectives, INR caps, budgets and robust rest "
                "on covariances over the whole band: choose the long-term precoder."
            )
        if plugin and policy.needs_eigenpairs:
            raise InputError(
                "Adaptive weights, rate-aware objectives, INR caps and robust need the built-in "
                "precoder: leave out those, or the plug-in."
            )
        splits_pilots = RULES[policy.shade].splits_band and network.sequences is not None
        self.hearing = (RobustDenoiser if policy.options.robust else CovarianceDenoiser)(
            splits_pilots
        )
        self.denoises = compresses or policy.needs_eigenpairs
        self.parts = [self._resolve(operator) for operator in network.operators]
        # Whether beams could differ from the declared shade's. An audit takes about as long again.
        self.audited = is_game(policy.options) or bool(plugin and RULES[policy.shade].detail)

    @cached_property
    def declared(self) -> "Method":
        """The method as the operators say that they follow it: with no cheater."""
        options = self.policy.options.model_copy(update={"cheaters": []})
        policy = replace(self.policy, options=options)
        return Method(self.network, policy, self._scheduler, self._plugin)

    @property
    def built_in(self) -> "Method":
        """The method with the built-in precoder in place of a plug-in, or itself if it has none."""
        return Method(self.network, self.policy, self._scheduler) if self._plugin else self

    def _resolve(self, operator: int) -> Parts:
        network, terms, options = self.network, self.terms, self.policy.options
        cheats = network.operator_names[operator] in options.cheaters
        shade = "S1" if cheats else terms.shades[operator]
        rules = RULES[shade]
        cap_db = options.inr_cap_db if rules.detail else None
        given = self.policy if shade == self.policy.shade else make_policy(shade)
        mu = rules.default_mu if given.mu is None else given.mu
        xi = given.xi or 0.0
        by_rate = RATE_OBJECTIVES.get(options.objective)
        price = LeakagePrice(rules.xi_per_mu, softened=bool(by_rate), guards_weak=options.robust)
        stray = stray_share(network) * options.robust
        nulls_own_ues = nulls_other_cells(shade, options)

        if options.adaptive or options.robust or cap_db is not None:
            given_xi = xi if cap_db is None else 0.0
            chooser = Adaptive(price) if options.adaptive else LowRank(mu, given_xi)
            precoder: Precoder = chooser
            if cap_db is not None:
                precoder = (CappedByPower if options.robust else Capped)(chooser, cap_db)
            # A rival's BS interferes on a shared band, and an own BS unless it nulls other cells.
            interferers = (
                Interferer(bs, terms.power_w(bs), bool(terms.detail(operator, owner)))
                for bs, owner in enumerate(network.operator.tolist())
                if not (nulls_own_ues if owner == operator else rules.splits_band)
            )
            estimator: Estimator = Denoised(tuple(interferers), stray)
        else:
            built_in = self.engine.precoder(network.precoder)
            precoder = self._plugin(shade, mu, xi) if self._plugin else built_in(mu, xi)
            estimator = self.engine.estimator
        if options.protect:
            precoder = Protecting(precoder, terms.band(operator))
        # Weights suit a price. A cap is the same for every UE, and so needs the true covariances.
        weighs = options.robust and options.adaptive and options.inr_cap_db is None
        urgency = Urgency(stray) if weighs else None
        return Parts(
            estimator=estimator,
            discloser=Discloser(terms, operator, self.engine.estimator, urgency),
            objective=by_rate(price) if by_rate else self._scheduler,
            precoder=precoder,
            power_w={bs: terms.power_w(bs) for bs in network.stations_of(operator)},
            spares_other_cells=nulls_own_ues,
            stray=stray,
            heeds_others=not cheats,
        )
