"""What all services share: identity, serving, calls, retries and logs. All of it is private."""
