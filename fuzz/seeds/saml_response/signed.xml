<samlp:Response xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion" ID="_1" Version="2.0" Destination="https://app.example/acs"><saml:Issuer>urn:mockidp:saml</saml:Issuer><ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#">
<ds:SignedInfo>
<ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
<ds:Reference URI="#_1">
<ds:Transforms>
<ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>
<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
</ds:Transforms>
<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>
<ds:DigestValue>/kMGQgycpk3EalwN82linki6fOlwNA+BNnQGYdGlIcs=</ds:DigestValue>
</ds:Reference>
</ds:SignedInfo>
<ds:SignatureValue>c5QrM0j0Q87UnZ+SnL+1uJTgK1pvXv2+X9n+VoixKzex16qdPaxOl6yxd9AgF1ce
UwGMtXpX691X0ny05TY2qgroUPXvYB5bFrUq3nk7WMuCD28okzm9ZqRoOmpIImX6
mVNsSoCEVQmG1qxo6XyoLFKw6tU/39xf38bRK6E67wCdPJRW2Zs/J11xy8L3V3+x
IKqJlBN0e3PWAEi1JOaaTJ/JhEZyEhuZsSnSB+fuv7vcpPYxbpV4f2N+xqPSWxP0
55q8QsrCRIAjaFeE3D+UKJZVdvPrNuVe2am17hyW5ondQyxo7en+26ibPEjOlisB
7uU+gXgRXnSj/uX2BHfy8A==</ds:SignatureValue>
<ds:KeyInfo>
<ds:X509Data>
<ds:X509Certificate>
MIICpzCCAY+gAwIBAgIBATANBgkqhkiG9w0BAQsFADAWMRQwEgYDVQQDDAthcHAu
ZXhhbXBsZTAgFw0yMDAxMDEwMDAwMDBaGA8yMTIwMDEwMTAwMDAwMFowFjEUMBIG
A1UEAwwLYXBwLmV4YW1wbGUwggEiMA0GCSqGSIb3DQEBAQUAA4IBDwAwggEKAoIB
AQC4OJop04IioYHCHNb5nVkZA0vNmIlTLw3IICZJCSUHW9QJhYg4Yda5wBPdYcWc
6trtxZfeGLYSs+wF1+egfouwNwfSZ7uurEM20LAtHDIn/OTYU4SdRShVx5KYAzT7
SuwMcT+qCOsxvh62es+zvrDn+IWp5P2MEdVHA9Sz3zV3wkiPUZxU87I+awnoIS9Q
IBRhk0PMeTs+wQ1yJmQ2C+Lq3tVFhy+c/T6eZKMd79adG9TPs38KTOYf1R7MlmWV
nbI8W1ERuCFhlufE1/8CZQAZmOOrwS9XYX57essECli7eu7JkBn5Dn3QaRGMZCmT
jlrBZQcCPaWSs9aItfnvhk6lAgMBAAEwDQYJKoZIhvcNAQELBQADggEBACjUNeqq
efZnpIUrjNIsl5a/JITRBiUGr9BtOn75ANU2+wb3O19V8Z2XxkF1eMIclTL/MAUi
e8vgCgRc3jvJPbnhkOA2IELG9EIiqA3tJruodWQDl4/WMY5eUKH6MD+0qL32nYTS
qRBZGj3u1vkwAjp0Q1Jo+agsDb5BMxVpdmXHodKVp36WsuU6SvIHWFdFG1OoDEJ4
bb4TB9b+5GpjKXGo8QiduACXqw9OvZvGXk+tMnIGp5SJdNPS+jByEwy4e9pXSpqX
HaBqKKnp4GvJ0mai2mltnSSmJSI6dQ3Nq5DhS/3GcWgl5W9BckPwICrLSduEpZbv
mJGcprB2yyctj0w=
</ds:X509Certificate>
</ds:X509Data>
</ds:KeyInfo>
</ds:Signature><samlp:Status><samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></samlp:Status><saml:EncryptedAssertion/></samlp:Response>