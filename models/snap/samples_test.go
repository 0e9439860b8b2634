package snap

import (
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

func TestEverySampleBodyIsOneThatTheGatewayCanRead(t *testing.T) {
	own := models.ServiceSpec{
		Code:           "A1",
		AmountFields:   []string{"order.items[].price"},
		ReferenceField: "order.id",
	}
	sample := Sample{Reference: `R "1" $NOW`, Amount: SampleAmount, Now: time.Now()}
	for _, service := range append([]models.ServiceSpec{own}, models.StandardServices...) {
		request := Request{Method: "POST", Body: sample.Body(service)}
		body, err := request.Forwarded()
		if err != nil {
			t.Errorf("service %s: %v in %s", service.Code, err, request.Body)
		}
		if !service.MovesMoney() {
			continue
		}
		payment, err := body.Payment(service)
		if err != nil || payment.Amount != SampleAmount {
			t.Errorf("service %s: the amount is %s: %v", service.Code, payment.Amount, err)
		}
		if payment.PartnerReference == "" {
			t.Errorf("service %s has no reference in %s", service.Code, request.Body)
		}
	}
}

func TestATargetIsSpelledAsItWillBeSent(t *testing.T) {
	for typed, want := range map[string]string{
		" v1.0/otp ":                  "/v1.0/otp",
		"/v1.0/otp?":                  "/v1.0/otp",
		"/v1.0/otp?a=é b&c[]='#":      "/v1.0/otp?a=%C3%A9%20b&c%5B%5D=%27%23",
		"/v1.0/otp?to=http://a%2Fb":   "/v1.0/otp?to=http://a%2Fb",
		"/v1.0/otp?rate=5%":           "",
		"/snap/%2e%2e/v1.0/otp":       "",
		"https://a.example/v1.0/otp/": "",
	} {
		if got, _ := ParseTarget(typed); got != want {
			t.Errorf("%s: got %q, want %q", typed, got, want)
		}
	}
}
