<!DOCTYPE list [<!ATTLIST item unit CDATA "kg">]>
<list>
  <group>
    <item>1</item>
  </group>
  <group>
  </group>
  <group>
    <!-- later -->
  </group>
  <note>Amid <b>
  </b> text</note>
  <item unit="kg">2</item>
  <name/>
</list>
