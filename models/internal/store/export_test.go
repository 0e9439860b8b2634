package store

// ScheduleTick lets a test shorten it.
var ScheduleTick = &scheduleTick
