package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/views/paths"
)

func TestAnImportedKeyIsNeverShown(t *testing.T) {
	t.Parallel()
	s := start(t)
	admin := s.visitAs(models.Admin)
	key, err := keys.GeneratePrivateKey()
	Must(t, err)
	whole := key.PEM().RevealText()
	line := strings.Split(whole, "\n")[10]
	send := func(pasted, days string) page {
		return admin.post(paths.ImportProviderKey, models.Form{
			"provider_secret": pasted,
			"pgp_password":    "kata-sandi",
			"notice_days":     days,
			"reason":          "Moving in.",
		})
	}
	send(whole, "91").expect(t, http.StatusUnprocessableEntity, "Moving in.").
		lacks(t, line, "kata-sandi")
	send(line, "0").expect(t, http.StatusUnprocessableEntity, "No private key").lacks(t, line)
	s.visitAs(models.Supervisor).get(send(whole, "0").location()).
		expect(t, http.StatusOK, key.Public().Fingerprint(), "At once, on approval").lacks(t, line)
}

func TestTheSecondPersonSeesWhatAFileOfPaidReferencesHolds(t *testing.T) {
	t.Parallel()
	s := start(t)
	upload := func(status string) page {
		file := "clientId,partnerReferenceNo,amount,status\n" +
			s.Alfa.Live.ID + ",A,1250000,paid\n" + s.Alfa.Live.ID + ",B,1," + status
		finance := s.visitAs(models.Finance)
		contentType, body := finance.multipartOf(attachment{"file", "lama.csv", file})
		boundary, _, _ := strings.Cut(body, "\r\n")
		const reason = "\r\nContent-Disposition: form-data; name=reason\r\n\r\nMoving in.\r\n"
		body = boundary + reason + body
		return finance.send(http.MethodPost, paths.ImportReferences, contentType, body)
	}
	upload("entah").expect(t, http.StatusUnprocessableEntity, "Row 3: “entah”", "Moving in.")
	s.visitAs(models.Supervisor).get(upload("pending").location()).expect(t, http.StatusOK,
		"lama.csv", s.Alfa.Live.ID, "Rp 1,250,000", "Pending, so Gerbang would pay a repeat")
}
