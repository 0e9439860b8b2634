package main

import "github.com/gerbang-snap/gerbang/models/backup"

type backupCommand struct{}

type restoreCommand struct{}

// backupFlags is those that serve shares with backup.
type backupFlags struct{}

func (backupFlags) plan(storage) backup.Plan { return backup.Plan{} }
