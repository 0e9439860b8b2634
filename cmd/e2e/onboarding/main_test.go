package onboarding_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
)

func TestMain(m *testing.M) { e2etest.RunTests(m, nil) }
