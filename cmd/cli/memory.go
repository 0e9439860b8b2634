package cli

import (
	"os"
	"runtime/debug"
)

// memoryTarget is where Go's collector begins to work harder. It would otherwise let the heap grow
// to twice what is in use, which with a large file is far more than the console's quotas allow.
const memoryTarget = 360<<20 + ballast

// limitMemory sets the target, unless the operator has set their own.
func limitMemory() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memoryTarget)
	}
}
