package access_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestMain(m *testing.M) { providertest.Main(m) }
