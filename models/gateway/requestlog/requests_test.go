package requestlog_test

import (
	"crypto/rand"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/requestlog"
	"github.com/gerbang-snap/gerbang/models/snap"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// logged adds an exchange, and returns it as a role reads it back.
func logged(t *testing.T, w *World, role models.Role, e requestlog.Exchange) models.APIRequest {
	t.Helper()
	e.At = Start
	e.Origin.RequestID = rand.Text()[:16]
	w.Requests.Add(e)
	Must(t, w.Requests.Flush(t.Context()))
	r, err := w.Requests.Get(t.Context(), w.As(role), e.Origin.RequestID)
	Must(t, err)
	return r
}

func TestCredentialsAreNeverStoredWhole(t *testing.T) {
	w := New(t)
	const (
		token     = "token-of-the-request-0123456789"
		signature = "signature-of-the-request-0123456789"
	)
	secret := strings.Repeat("A2", 26)
	r := logged(t, w, models.Auditor, requestlog.Exchange{
		Request: snap.Request{
			Target:    "/v1.0/emoney/topup?a=" + secret,
			Token:     token,
			Signature: signature,
			Body:      []byte(token + " " + signature + " " + secret),
		},
		Headers: [][2]string{
			{"Authorization", "Bearer " + token},
			{"X-Api-Key", "a-named-credential"},
			{"X-Other", "unknown-credential"},
			{"User-Agent", "a partner's program"},
		},
		Answer: []byte(`{"accessToken":"opaque","a":"eyJhbGciOiJIUzI1NiJ9.claims.mac"}`),
	})
	Equal(t, "target", r.Target, "/v1.0/emoney/topup?a=[secret]")
	Equal(t, "body", r.Body, "token-of… signatur… [secret]")
	Equal(t, "answer", r.Answer, `{"accessToken":"[redacted]","a":"eyJhbGci…"}`)
	Equal(t, "headers", r.Headers,
		"Authorization: Bearer token-o…\nX-Api-Key: [redacted]\nX-Other: …\nUser-Agent: a partner's program")

	pasted := snap.Request{Body: []byte("-----BEGIN PRIVATE KEY-----\nMIIE")}
	r = logged(t, w, models.Auditor, requestlog.Exchange{Request: pasted})
	Equal(t, "a body with a private key", r.Body, "[private key]")
}

func TestALiveCustomerIsMaskedFromRolesThatMayNotSeeCustomers(t *testing.T) {
	w := New(t)
	const (
		whole  = `{"customerNumber":"6281234567890"}`
		masked = `{"customerNumber":"•••890"}`
	)
	seen := map[string]bool{}
	for _, role := range models.StaffRoles {
		if !w.As(role).Can(models.ViewRequests) {
			continue
		}
		want := masked
		if w.As(role).Can(models.ViewCustomers) {
			want = whole
		}
		seen[want] = true
		request := snap.Request{ClientID: w.Alfa.Live.ID, Body: []byte(whole)}
		r := logged(t, w, role, requestlog.Exchange{Request: request, Answer: []byte(whole)})
		Equal(t, "mode", r.Mode, models.Live)
		Equal(t, "the body for "+string(role), r.Body, want)
		Equal(t, "the answer for "+string(role), r.Answer, want)
	}
	Equal(t, "some role sees it masked", seen[masked], true)
	Equal(t, "some role sees it whole", seen[whole], true)
}

func TestARefusalIsExplained(t *testing.T) {
	w := New(t)
	late := func(sentAt time.Time) requestlog.Exchange {
		request := snap.Request{SentAt: sentAt}
		return requestlog.Exchange{Refusal: models.ErrTimestamp, Request: request}
	}
	const (
		timestamp = "refusal.timestamp"
		wibOffset = 7 * time.Hour
	)
	for _, c := range []struct {
		name     string
		exchange requestlog.Exchange
		want     models.Explanation
	}{
		{name: "no refusal"},
		{
			name:     "a failure, whose text is not kept",
			exchange: requestlog.Exchange{Refusal: errors.New("the disk is full")},
			want:     models.Explanation{Cause: "refusal.internal"},
		},
		{
			name:     "a slow clock",
			exchange: late(Start.Add(-time.Hour).In(models.WIB)),
			want:     models.Explanation{Cause: timestamp, Skew: -time.Hour},
		},
		{
			name:     "UTC written as WIB",
			exchange: late(Start.Add(-wibOffset).In(models.WIB)),
			want:     models.Explanation{Cause: timestamp, Skew: -wibOffset, Mistake: "utc_as_local"},
		},
		{
			name:     "WIB written as UTC",
			exchange: late(Start.Add(wibOffset).UTC()),
			want:     models.Explanation{Cause: timestamp, Skew: wibOffset, Mistake: "local_as_utc"},
		},
		{
			name: "seconds since 1970",
			exchange: requestlog.Exchange{
				Refusal: models.ErrMalformedField.At("X-TIMESTAMP"),
				Headers: [][2]string{{"X-Timestamp", "1773111600"}},
			},
			want: models.Explanation{Cause: "refusal.malformed_field", Mistake: "unix_time"},
		},
	} {
		Equal(t, c.name, logged(t, w, models.Auditor, c.exchange).Explanation, c.want)
	}
}

func TestOnlyAFewOfAClientsBadSignaturesAreExamined(t *testing.T) {
	w := New(t)
	request := snap.Request{
		Service:   models.ServiceToken,
		ClientID:  w.Alfa.Live.ID,
		Signature: "wrong",
	}
	for range 8 {
		w.Requests.Add(requestlog.Exchange{At: Start, Request: request, Refusal: models.ErrSignature})
	}
	Must(t, w.Requests.Flush(t.Context()))
	const count = `select count(*) from api_requests where explanation->>`
	Equal(t, "with the text to sign", Value[int](w, count+`'signed_text' <> ''`), 8)
	Equal(t, "not examined", Value[int](w, count+`'not_examined' = 'true'`), 3)
}

func TestAFloodOfStrangersIsCountedAndLeavesRoomForPartners(t *testing.T) {
	w := New(t)
	const (
		flood = 600
		share = 481 // of 8 MiB, for requests that keep 17 KiB
	)
	text := strings.Repeat("x", 1<<20)
	large := snap.Request{Target: text[:8<<10], Body: []byte(text)}
	stranger := requestlog.Exchange{At: Start, Request: large, Code: "4013800"}
	for range flood {
		w.Requests.Add(stranger)
	}
	w.Requests.Add(requestlog.Exchange{At: Start, Request: large, Code: "2003800", Authenticated: true})
	Must(t, w.Requests.Flush(t.Context()))

	const (
		strangers = `select count(*) from api_requests where code = '4013800'`
		partners  = `select count(*) from api_requests where code = '2003800'`
		dropped   = `select sum((explanation->>'dropped')::int) from api_requests`
	)
	Equal(t, "strangers logged", Value[int](w, strangers), share)
	Equal(t, "strangers counted", Value[int](w, dropped), flood-share)
	Equal(t, "partners logged", Value[int](w, partners), 1)

	w.Requests.Add(stranger)
	Must(t, w.Requests.Flush(t.Context()))
	Equal(t, "strangers logged once there is room", Value[int](w, strangers), share+1)
	Equal(t, "strangers counted by then", Value[int](w, dropped), flood-share)
}

func TestLongBodiesAndAnswersDoNotFillTheQueue(t *testing.T) {
	w := New(t)
	const calls = 40
	// A card number lies across the place where the body is cut.
	body := []byte(strings.Repeat("x", 8<<10-16) + " 4111111111111111 " + strings.Repeat("x", 1<<20))
	request := snap.Request{Service: "20", ClientID: w.Alfa.Live.ID, Signature: "wrong", Body: body}
	answered := requestlog.Exchange{At: Start, Request: request, Authenticated: true}
	answered.Answer = []byte(strings.Repeat("y", 4<<20))
	for range calls {
		w.Requests.Add(answered)
		w.Requests.Add(requestlog.Exchange{At: Start, Request: request, Refusal: models.ErrSignature})
	}
	Must(t, w.Requests.Flush(t.Context()))

	count := func(where string) int {
		return Value[int](w, `select count(*) from api_requests where `+where)
	}
	Equal(t, "logged", count(`service = '20'`), 2*calls)
	Equal(t, "with part of the card", count(`body like '%4111%'`), 0)
	Equal(t, "not marked as cut", count(`body not like '%…'`), 0)
	Equal(t, "examined, in 4 MiB", count(`explanation->>'signed_text' <> ''`), 3)
	Equal(t, "not examined", count(`explanation->>'not_examined' = 'true'`), calls-3)
}
