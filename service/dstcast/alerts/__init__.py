"""Rules read each cycle, events give them a life, and an outbox delivers their messages."""
