"""The broker: the policy, the exchange between operators and the REST API. All of it is private."""

from fiveshades.broker.service import BrokerOptions, serve
