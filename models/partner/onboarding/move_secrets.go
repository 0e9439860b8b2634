package onboarding

import (
	"maps"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

// maxSecret is far above any gateway's secrets.
const maxSecret = 512

// takeSecrets removes every secret from the lines, before anything else reads them.
func takeSecrets(lines []models.ImportLine) approvals.MovingSecrets {
	secrets := approvals.MovingSecrets{}
	for i := range lines {
		line := &lines[i]
		secret := strings.TrimSpace(line.Form[models.SecretInput])
		delete(line.Form, models.SecretInput)
		if len(secret) > maxSecret || strings.ContainsAny(secret, "\r\n") {
			refusal := models.Refuse(models.Invalid, "error.outside_secret")
			line.Problems = append(line.Problems, refusal.At(models.SecretInput))
		}
		if secret != "" && secret != "-" {
			secrets[line.Row] = secret
		}
	}
	refuseStraySecrets(lines, secrets)
	return secrets
}

// refuseStraySecrets empties any other cell that has one of the file's secrets.
func refuseStraySecrets(lines []models.ImportLine, secrets approvals.MovingSecrets) {
	isSecret := map[string]bool{}
	for _, secret := range secrets {
		isSecret[secret] = true
	}
	for i := range lines {
		line := &lines[i]
		for _, input := range slices.Sorted(maps.Keys(line.Form)) {
			if isSecret[strings.TrimSpace(line.Form[input])] {
				line.Form[input] = ""
				refusal := models.Refuse(models.Invalid, "error.stray_secret")
				line.Problems = append(line.Problems, refusal.At(input))
			}
		}
	}
}

// hideValues leaves a faulty line of an encrypted file with only a sound NPWP and the
// names of its faults. Its cells may have slipped, so that any could be the secret.
func hideValues(line *models.ImportLine) {
	if len(line.Problems) == 0 {
		return
	}
	npwp, _ := models.ParseNPWP(line.Form["npwp"])
	line.Form = models.Form{"npwp": npwp}
	line.Warnings = nil
	for i, problem := range line.Problems {
		_, namesRow := problem.Args["Row"]
		if len(problem.Args) > 0 && !namesRow {
			line.Problems[i] = models.Refuse(models.Invalid, "error.hidden_value").At(problem.Field)
		}
	}
}
