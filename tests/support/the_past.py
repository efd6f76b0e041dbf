"""What no update may change."""


def rewritten(instance, earlier, later):
    """What had happened under the `earlier` plan by the `later` one's now, and is otherwise in that one.

    A train that a blockage kept from leaving, though nobody had said so yet, is news and no rewriting.
    """
    found, known = [], earlier.disruption.blockages if earlier.disruption else ()
    starts = [new.start for new in later.disruption.blockages if new not in known]
    for trip in instance.trips:
        left = earlier.late.get(trip.id, (trip.departure,))[0]
        is_news = trip.id in later.blocked - earlier.blocked and any(
            start <= trip.arrival for start in starts
        )
        if left < later.now and not is_news:
            before, after = (plan.compositions.get(trip.id) for plan in (earlier, later))
            if before != after or (earlier.units and earlier.units.get(trip.id) != later.units.get(trip.id)):
                found.append(f"trip {trip.id}")
    old, new = (
        {
            (move.key, move.units, move.start, move.route, move.driver)
            for move in plan.moves
            if move.start is not None and move.start < later.now
        }
        for plan in (earlier, later)
    )
    return found + [f"move {move[0]}" for move in old ^ new]
