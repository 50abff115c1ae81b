# The checks that .ci/run makes after `make test`, two at a time. Each mostly keeps one core busy.
# The long ones come first, so that the short ones fill whichever core is free at the end.
PAGE := tests/services/broker/page
SLOW_PARTS := tests/integration/test_install.py tests/study tests/oracle tests/model tests/simulation
JOBS := test-compose tests/services $(PAGE) slow-rest $(SLOW_PARTS) lint docs on-redis
.PHONY: all $(JOBS)
all: $(JOBS)

test-compose lint docs:
	$(MAKE) $@

tests/services:
	$(MAKE) test-slow ARGS="--durations=5 --ignore=$(PAGE) $@"

$(PAGE) $(SLOW_PARTS):
	$(MAKE) test-slow ARGS="--durations=5 $@"

slow-rest:
	$(MAKE) test-slow ARGS="--durations=5 --ignore=tests/services $(SLOW_PARTS:%=--ignore=%)"

# `make test` ran these on Valkey, whose files differ from those of Redis.
on-redis:
	$(MAKE) test WORKERS=0 ARGS="tests/services/test_loss.py"
