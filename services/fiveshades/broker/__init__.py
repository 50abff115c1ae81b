"""The broker: the policy, the exchange between operators and the REST API. All of it is private."""

from .service import BrokerOptions, serve
