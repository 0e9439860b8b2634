package feeds

import "slices"

// NamedActions is every action that this package knows only by its name.
var NamedActions = slices.Concat(alarmActions, trafficActions)

// SelectUnapproved is what Verify asks, which a broken seal would answer first.
var SelectUnapproved = selectUnapproved
