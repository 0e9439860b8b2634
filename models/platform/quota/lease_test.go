package quota_test

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/quota"
)

func TestNoCallerCanLeaseAllOfAGate(t *testing.T) {
	gate := &quota.Gate[string]{Max: 100, MaxPerCaller: 60, Little: 10}
	for _, step := range []struct {
		caller string
		amount int
		want   error
	}{
		{"ani", 60, nil},
		{"ani", 1, models.ErrNoRoom},   // her own limit
		{"budi", 16, models.ErrNoRoom}, // the last quarter is for those who hold little
		{"budi", 15, nil},
		{"cici", 10, nil},
		{"cici", 1, models.ErrNoRoom},
		{"dodi", 10, nil},
		{"eni", 6, models.ErrNoRoom}, // the total
		{"eni", 5, nil},
	} {
		err := gate.Lease(step.caller, 0).TryReserve(step.amount)
		if !errors.Is(err, step.want) {
			t.Errorf("%s asks for %d: got %v, want %v", step.caller, step.amount, err, step.want)
		}
	}
}

func TestALeaseWaitsForRoomUntilItsTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate := &quota.Gate[string]{Max: 100, MaxPerCaller: 60}
		began := time.Now()
		expect := func(what string, got, want error, at time.Duration) {
			t.Helper()
			if !errors.Is(got, want) {
				t.Errorf("%s: got %v, want %v", what, got, want)
			}
			if elapsed := time.Since(began); elapsed != at {
				t.Errorf("%s: returned after %v, want %v", what, elapsed, at)
			}
		}
		first := gate.Lease("ani", time.Minute)
		expect("with room", first.Reserve(t.Context(), 50), nil, 0)
		expect("more than it could ever hold", first.Reserve(t.Context(), 11), models.ErrNoRoom, 0)

		second := gate.Lease("budi", time.Minute)
		err := second.Reserve(t.Context(), 50)
		expect("while the first is held", err, models.ErrNoRoom, time.Minute)
		time.AfterFunc(time.Second, func() { _ = first.Close() })
		expect("once it is closed", second.Reserve(t.Context(), 50), nil, time.Minute+time.Second)
		expect("a closed lease", first.TryReserve(1), models.ErrNoRoom, time.Minute+time.Second)
	})
}

func TestTwoLeasesThatGrowDoNotWaitForEachOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate := &quota.Gate[string]{Max: 100, MaxPerCaller: 60}
		began := time.Now()
		results := make(chan error, 2)
		for _, caller := range []string{"ani", "budi"} {
			lease := gate.Lease(caller, time.Minute)
			if err := lease.TryReserve(35); err != nil {
				t.Fatal(err)
			}
			go func() {
				defer lease.Close()
				time.Sleep(time.Second)
				results <- lease.Reserve(t.Context(), 20)
			}()
		}
		if err := <-results; !errors.Is(err, models.ErrNoRoom) {
			t.Errorf("the first to return: got %v, want it to give way", err)
		}
		if err := <-results; err != nil {
			t.Errorf("the second to return: got %v, want room", err)
		}
		if elapsed := time.Since(began); elapsed != time.Second {
			t.Errorf("they returned after %v, want 1s", elapsed)
		}
	})
}
