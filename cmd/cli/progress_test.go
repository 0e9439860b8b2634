package cli

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestProgressInALogIsALineForEachTenth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		report := progress(terminal{err: &log}, "Checking")
		report(1, 1000)
		providertest.Equal(t, "in the first second", log.String(), "")
		time.Sleep(2 * time.Second)
		report(0, 0)
		for _, done := range []int64{50, 120, 190, 470, 1000, 1200} {
			report(done, 1000)
		}
		providertest.Equal(
			t,
			"later",
			log.String(),
			"Checking: 10%\nChecking: 40%\nChecking: 100%\n",
		)
	})
}
