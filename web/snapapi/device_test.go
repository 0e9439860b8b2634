package snapapi_test

import (
	"crypto/rand"
	"strings"
	"testing"

	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestATopupRecordsWhatCanBeReadOfTheConsumersDevice(t *testing.T) {
	t.Parallel()
	a := start(t)
	for want, sent := range map[string][4]string{
		"android-1|203.0.113.7|-6.108841|106.7782137": {"android-1", "203.0.113.7", "-6.108841", "106.7782137"},
		"a b|203.0.113.7|40.75|-74":                   {"a b", "::ffff:203.0.113.7", "+40.750", "-074.00"},
		"2001:db8::1|0|180":                           {"", "2001:DB8:0::1", "-0.0", "180"},
		"":                                            {strings.Repeat("x", 401), "172.24.281.24", "90.1", "1e2"},
	} {
		reference := rand.Text()
		expect(t, a.alfa.Topup(reference, Wallet, "10000.00").
			With("X-DEVICE-ID", sent[0]).
			With("X-IP-ADDRESS", sent[1]).With("X-LATITUDE", sent[2]).With("X-LONGITUDE", sent[3]), "2003800")
		Equal(t, "the device", Value[string](a.World, `
			select concat_ws('|', details->>'device_id', details->>'customer_address', details->>'latitude', details->>'longitude')
			from topups where partner_reference = '`+reference+`'`), want)
	}
	Must(t, a.VerifyAudit())
}
