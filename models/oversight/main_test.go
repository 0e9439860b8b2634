package oversight_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models/providertest"
)

func TestMain(m *testing.M) { providertest.Main(m) }
