package snapapi_test

import (
	"crypto/rand"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms/formstest"
)

// BenchmarkTopup is for profiling: 32 callers of one partner, in this process, on a database that does not fsync.
func BenchmarkTopup(b *testing.B) {
	a := start(b)
	var n atomic.Int64
	b.SetParallelism(max(1, 32/runtime.GOMAXPROCS(0)))
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			if answer := a.alfa.Topup(rand.Text(), ActiveWallet(int(n.Add(1))), "10000.00").
				Send(); answer.Code != "2003800" {
				b.Error(answer.Text, " (the wallets are full after 40,000: set -benchtime 20000x)")
				return
			}
		}
	})
}

// BenchmarkFraudRules is BenchmarkTopup on two providers in turn, one with the default rules and one with none. Run it with -benchtime 18x.
// A turn gives each wallet one top-up, or so many that the frequency rule fires on most.
func BenchmarkFraudRules(b *testing.B) {
	for name, wallets := range map[string]int{"quiet": turn, "alerting": 20} {
		b.Run(name, func(b *testing.B) {
			sides := [2]api{start(b), start(b)}
			for _, kind := range models.RuleKinds {
				sides[0].SetRule(kind, formstest.EditRule(models.Form{"rule_action": string(models.RuleOff)}))
			}
			compare(b, sides, openWallets(b, sides, wallets))
			b.ReportMetric(
				float64(Value[int](sides[1].World, `select coalesce(sum(times), 0)::int from alerts`)),
				"alerts",
			)
		})
	}
}

const turn = 2000 // top-ups

func openWallets(b *testing.B, sides [2]api, count int) (numbers []string) {
	b.Helper()
	for n := range count {
		numbers = append(numbers, fmt.Sprint(628140000000+n))
		for _, side := range sides {
			_, err := side.OpenWallet(
				b.Context(),
				numbers[n],
				"Citra Contoh",
				models.Registered,
				models.WalletActive,
			)
			Must(b, err)
		}
	}
	return numbers
}

// compare has the sides take turns, and reports how much slower the second is.
func compare(b *testing.B, sides [2]api, numbers []string) {
	b.Helper()
	var spent [2]time.Duration
	for round := 0; b.Loop(); round++ {
		for _, side := range []int{round % 2, 1 - round%2} {
			sides[side].Clock.Advance(5 * time.Minute)
			spent[side] += sides[side].flood(b, turn, numbers)
		}
	}
	b.ReportMetric(float64(b.N*turn)/spent[0].Seconds(), "topups/s-without")
	b.ReportMetric(float64(b.N*turn)/spent[1].Seconds(), "topups/s-with")
	b.ReportMetric(100*(1-spent[0].Seconds()/spent[1].Seconds()), "%-slower")
}

// flood has 32 callers make that many top-ups, and returns how long they took.
func (a api) flood(b *testing.B, count int64, numbers []string) time.Duration {
	b.Helper()
	client, began := a.client(a.Alfa.Live).WithToken(), time.Now()
	var sent atomic.Int64
	var callers sync.WaitGroup
	for range 32 {
		callers.Go(func() {
			for n := sent.Add(1); n <= count; n = sent.Add(1) {
				if answer := client.Topup(rand.Text(), numbers[int(n)%len(numbers)], "10000.00").
					Send(); answer.Code != "2003800" {
					b.Error(answer.Text)
					return
				}
			}
		})
	}
	callers.Wait()
	return time.Since(began)
}
