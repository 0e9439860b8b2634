package snap

import (
	"cmp"
	_ "embed"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// samplesTable has a line for each sample body: its services' codes, and the JSON.
//
//go:embed samples.txt
var samplesTable string

// Sample is what a sample body is filled in with. Samples with one reference are about
// the same payment, or the same virtual account.
type Sample struct {
	Reference   string
	Amount      models.Money
	Beneficiary string // the digits of a bank account, if not an invented one
	Now         time.Time
}

// SampleAmount is for a sample whose user has named none.
const SampleAmount = 50_000 * models.Rupiah

// Body returns a small, minified request of a service, for someone to edit. Its people
// and accounts are invented.
func (s Sample) Body(service models.ServiceSpec) []byte {
	template, found := sampleTemplate(service.Code)
	if !found {
		return s.bodyFromFields(service)
	}
	const biller = "   88899" // the standard pads it to eight characters
	customer := fmt.Sprintf("%010d", crc32.ChecksumIEEE([]byte(s.Reference)))
	account := fmt.Sprintf(
		`"partnerServiceId":%q,"customerNo":%q,"virtualAccountNo":%q`,
		biller,
		customer,
		biller+customer,
	)
	quoted := encodePlainly(s.Reference)
	values := strings.NewReplacer(
		"$REFERENCE", string(quoted[1:len(quoted)-1]),
		"$AMOUNT", string(encodePlainly(IDR(s.Amount))),
		"$BENEFICIARY", cmp.Or(s.Beneficiary, "9900000200"),
		"$ACCOUNT", account,
		"$NOW", Timestamp(s.Now),
		"$YESTERDAY", Timestamp(s.Now.AddDate(0, 0, -1)),
		"$TOMORROW", Timestamp(s.Now.AddDate(0, 0, 1)),
	)
	return []byte(values.Replace(template))
}

func sampleTemplate(service models.Service) (string, bool) {
	for line := range strings.Lines(samplesTable) {
		codes, template, _ := strings.Cut(strings.TrimSpace(line), " ")
		if slices.Contains(strings.Split(codes, ","), string(service)) {
			return template, true
		}
	}
	return "", false
}

// bodyFromFields writes all that is known of a service with no sample, such as one of the
// provider's own: where its reference is, and its amount.
func (s Sample) bodyFromFields(service models.ServiceSpec) []byte {
	body := map[string]any{}
	setField(body, cmp.Or(service.ReferenceField, "partnerReferenceNo"), s.Reference)
	if service.MovesMoney() {
		setField(body, service.AmountFields[0], IDR(s.Amount))
	}
	return encodePlainly(body)
}

// setField puts a value at a path such as order.amount or items[].amount.
func setField(parent map[string]any, path string, value any) {
	name, rest, nested := strings.Cut(path, ".")
	if !nested {
		parent[name] = value
		return
	}
	child, exists := parent[name].(map[string]any)
	if !exists {
		child = map[string]any{}
	}
	setField(child, rest, value)
	if list, isList := strings.CutSuffix(name, "[]"); isList {
		parent[list] = []any{child}
		return
	}
	parent[name] = child
}

// SamplePath returns a service's path, with a value for any {name} at its end.
func SamplePath(service models.ServiceSpec) string {
	fixed, _, hasParameter := strings.Cut(service.Paths[0], "{")
	if hasParameter {
		return fixed + "CUST-1001"
	}
	return fixed
}
