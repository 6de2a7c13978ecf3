package crypt

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"hash"
)

// Digest identifies a track's clear samples to whoever has its key, and says nothing to anyone else.
//
// It is an HMAC over the GMAC of each sample, which is several times as fast as an HMAC over the
// samples. The GMACs share a nonce, which is safe because they are never revealed.
type Digest struct {
	inner cipher.AEAD
	outer hash.Hash
	nonce [12]byte
}

// NewDigest returns the Digest of no samples.
func NewDigest(key *Key) *Digest {
	block := must(aes.NewCipher(key.Secret.derive("sample digest")))
	return &Digest{inner: must(cipher.NewGCM(block)), outer: hmac.New(sha256.New, key.Secret.derive("track digest"))}
}

// String returns the digest of the samples so far.
func (d *Digest) String() string { return hex.EncodeToString(d.outer.Sum(nil)) }

// DeriveIV returns the key's IV for a context, which must name all that is encrypted under it.
func (k *Key) DeriveIV(context string) []byte {
	mac := hmac.New(sha256.New, append(k.Secret.derive("iv"), k.IV...))
	mac.Write([]byte(context))
	return mac.Sum(nil)[:aes.BlockSize]
}
