"""A card that speaks another code's language, turned into an ordinary one.

`[action] from_file` fills in keys in the code's terms. The action's name is then translated before
the card is checked, and β after, when the action's loops are known. No stage sees the difference.
"""
