package sms_test

import (
	"testing"

	. "github.com/gerbang-snap/gerbang/models/providertest"
)

func TestMain(m *testing.M) { Main(m) }
