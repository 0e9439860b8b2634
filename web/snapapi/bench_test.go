package snapapi_test

import (
	"crypto/rand"
	"runtime"
	"sync/atomic"
	"testing"

	. "github.com/gerbang-snap/gerbang/models/providertest"
)

// BenchmarkTopup is for profiling: 32 callers of one partner, in this process, on a database that does not fsync.
func BenchmarkTopup(b *testing.B) {
	a := start(b)
	var n atomic.Int64
	b.SetParallelism(max(1, 32/runtime.GOMAXPROCS(0)))
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			if answer := a.alfa.Topup(rand.Text(), ActiveWallet(int(n.Add(1))), "10000.00").Send(); answer.Code != "2003800" {
				b.Error(answer.Text, " (the wallets are full after 40,000: set -benchtime 20000x)")
				return
			}
		}
	})
}
