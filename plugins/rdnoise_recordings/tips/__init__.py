"""These modules read tip files, and find the rotation that a tip's path shows.

A meandering tip moves on several circles at once. The spiral's own is taken to be the strongest in the tip's velocity,
or a much faster one if the meander is so wide that the path has no loops. Where another circle is strong too, a note
gives the `--period` that picks it. The spiral's angle is that of the tip about its own mean place over one turn.

A lost tip may be written as `nan`, as an empty cell, or as a place whose x and y are both 0, −1, −9 or −99, or are
equal and at least 999 in size. A gap of up to 1.5 turns is bridged if it is under a twentieth of the record. After a
longer one, the longest unbroken part is used. A cut-off last row is dropped with a note. Rows may come in any order,
but a file whose time starts again with another run in the same place is refused.
"""
