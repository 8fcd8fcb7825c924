<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Köln"><coordinates><x>6.96</x><y>50.94</y></coordinates></node>
   <node id="Zürich"><coordinates><x>8.54</x><y>47.37</y></coordinates></node>
   <node id="Le Mans"><coordinates><x>0.2</x><y>48.01</y></coordinates></node>
   <node id="Málaga"><coordinates><x>-4.42</x><y>36.72</y></coordinates></node>
  </nodes>
  <links>
   <link id="L1"><source>Köln</source><target>Zürich</target></link>
   <link id="L2"><source>Zürich</source><target>Le Mans</target></link>
   <link id="L3"><source>Le Mans</source><target>Köln</target></link>
   <link id="L4"><source>Le Mans</source><target>Málaga</target></link>
  </links>
 </networkStructure>
</network>
