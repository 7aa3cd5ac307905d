"""The public verbs: each is a short sequence of calls to the layers below."""
