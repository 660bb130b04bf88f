<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE order [<!ENTITY shop "Corner Shop">]>
<?style plain?>
<order xmlns="urn:example:order" xmlns:x="urn:example:extra" x:b='2' a="1 &amp; 2">
  <!-- a comment -->
  <seller>&shop; &#233;</seller>
  <buyer><name>Ada</name><phone/></buyer>
  <note>Mixed <b>bold</b> text <![CDATA[<raw>]]></note>
  <x:pre xml:space="preserve">  <i/>  </x:pre>
  <items>
    <item sku="P-001" count="7">for Ada</item>
    <item sku="P-002" count="3">for Ben</item>
    <item sku="P-003" count="10">for Cyd</item>
    <item sku="P-004" count="6">for Dee</item>
    <item sku="P-005" count="2">for Eli</item>
    <item sku="P-006" count="9">for Fay</item>
    <item sku="P-007" count="5">for Gus</item>
    <item sku="P-008" count="1">for Hal</item>
    <item sku="P-009" count="8">for Ivy</item>
    <item sku="P-010" count="4">for Jon</item>
    <item sku="P-011" count="0">for Kit</item>
    <item sku="P-012" count="7">for Lou</item>
    <item sku="P-013" count="3">for Max</item>
    <item sku="P-014" count="10">for Ned</item>
    <item sku="P-015" count="6">for Oda</item>
    <item sku="P-016" count="2">for Pia</item>
    <item sku="P-017" count="9">for Quin</item>
    <item sku="P-018" count="5">for Rex</item>
  </items>
</order>
<!-- after the root -->
