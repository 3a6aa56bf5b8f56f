def told(answer):
    """List the kind and the asset of each warning in a command's JSON."""
    return [(one["kind"], one["asset"]) for one in answer["warnings"]]
