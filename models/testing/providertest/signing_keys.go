package providertest

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

// OwnMasterKey is the option for a World that rotates its master key, which all
// others share.
func OwnMasterKey(t testing.TB) func(*instance.Config) {
	return func(config *instance.Config) {
		key, err := os.ReadFile(config.MasterKeyFile)
		Must(t, err)
		config.MasterKeyFile = filepath.Join(t.TempDir(), "master.key")
		Must(t, os.WriteFile(config.MasterKeyFile, key, 0o600))
	}
}

// WorkingNode is Node, for one that does its jobs too.
func (w *World) WorkingNode() *instance.Instance {
	w.t.Helper()
	node := w.Node()
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- node.Run(ctx) }()
	w.t.Cleanup(func() {
		cancel()
		Must(w.t, <-stopped)
	})
	return node
}

// SigningKeys returns the World's keys as they are now, as a thief would copy them.
func (w *World) SigningKeys() *store.SigningKeys { return w.Monitor.DB.Keys() }

// RotateKeys is the operator's command. Each option may change what it is asked for.
func (w *World) RotateKeys(options ...func(*verification.Rotation)) (verification.RotationResult, error) {
	Eventually(w.t, "a node reports", func() bool {
		return Value[int](w, `select count(*) from nodes`) > 0
	})
	rotation := verification.Rotation{
		Operator:    "sari",
		NodeTimeout: time.Minute,
		Drain:       300 * time.Millisecond,
		Progress:    func(string) func(_, _ int64) { return func(_, _ int64) {} },
	}
	for _, option := range options {
		option(&rotation)
	}
	return instance.RotateKeys(w.t.Context(), w.Config, rotation)
}
